// Changes to a tree, as byte ranges to replace. Those made here never move a line.
import type { Directive, Word } from './parse.ts';
import { countLineBreaks, encode, quote } from './text.ts';
import type { ConfigTree } from './tree.ts';

export interface Splice {
  file: string;
  start: number;
  end: number;
  /** The new bytes. */
  raw: string;
}

/** Files that no splice touches keep their buffers. Insertions at one offset keep their order. */
export function applySplices(tree: ConfigTree, splices: Iterable<Splice>): ConfigTree {
  const byFile = new Map<string, Splice[]>();
  for (const splice of splices) {
    const ofFile = byFile.get(splice.file) ?? [];
    ofFile.push(splice);
    byFile.set(splice.file, ofFile);
  }
  const files = new Map(tree.files);
  for (const [path, bytes] of tree.files) {
    const ofFile = byFile.get(path);
    if (ofFile) files.set(path, spliced(bytes, ofFile));
  }
  return { ...tree, files };
}

function spliced(bytes: Buffer, splices: Splice[]): Buffer {
  let source = '';
  let copied = 0;
  for (const { file, start, end, raw } of splices.sort((a, b) => a.start - b.start || a.end - b.end)) {
    if (start < copied) throw new Error(`Two changes overlap at byte ${start} of ${file}`);
    source += bytes.toString('latin1', copied, start) + raw;
    copied = end;
  }
  return Buffer.from(source + bytes.toString('latin1', copied), 'latin1');
}

/** A directive on one line, each word quoted as it needs. */
export function statement(...words: string[]): string {
  return `${words.map(quote).join(' ')};`;
}

export function replaceWord({ file }: Directive, word: Word, rawValue: string): Splice {
  const raw = quote(rawValue) + '\n'.repeat(countLineBreaks(word.raw));
  return { file, start: word.start, end: word.start + word.raw.length, raw };
}

/** Puts one line of `text` in a directive's place. With none, the directive is just gone. */
export function replaceDirective(tree: ConfigTree, { file, start, end }: Directive, text = ''): Splice {
  const old = tree.files.get(file)?.toString('latin1', start, end) ?? '';
  return { file, start, end, raw: encode(text) + '\n'.repeat(countLineBreaks(old)) };
}

/** Adds one line of `text` just before a block's closing brace. */
export function appendTo({ file, block, end }: Directive, text: string): Splice {
  const at = block?.end ?? end;
  return { file, start: at, end: at, raw: `${encode(text)} ` };
}

/** Adds `text` after the last line of the main file. */
export function appendToMain({ main, files }: ConfigTree, text: string): Splice {
  const at = files.get(main)?.length ?? 0;
  return { file: main, start: at, end: at, raw: `\n${encode(text)}\n` };
}
