import type { Block, Directive } from './parse.ts';

export function print(file: Block): Buffer {
  return Buffer.from(blockSource(file), 'latin1');
}

/** From its name to its `;` or `}`. */
export function sourceOf({ words: [name, ...args], gap, block }: Directive): string {
  const head = name.raw + args.map((word) => word.gap + word.raw).join('') + gap;
  return block ? `${head}{${blockSource(block)}}` : `${head};`;
}

function blockSource({ directives, tail }: Block): string {
  return directives.map((directive) => directive.words[0].gap + sourceOf(directive)).join('') + tail;
}
