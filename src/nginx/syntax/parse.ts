import { LIMITS } from './limits.ts';
import { Scanner, UNFINISHED, type WordCount } from './scanner.ts';
import { decode, unquote } from './text.ts';
import { assertSizes } from './tree.ts';

export interface Word {
  /** The white space and comments before it. */
  gap: string;
  /** As written, with its quotes. */
  raw: string;
  start: number;
}

export interface Directive {
  name: string;
  /** Values as nginx takes them, decoded as UTF-8. */
  args: string[];
  file: string;
  /** The line of its name. */
  line: number;
  /** The name, then the arguments. */
  words: [Word, ...Word[]];
  /** What stands between the last word and the `;` or `{`. */
  gap: string;
  block?: Block;
  /** Byte offsets: of its name, and just past its `;` or `}`. */
  start: number;
  end: number;
}

export interface Block {
  directives: Directive[];
  /** What follows the last directive: white space and comments, or all the code of a Lua block. */
  tail: string;
  /** Byte offsets of what lies between the braces. */
  start: number;
  end: number;
}

export interface ParsedFile extends Block {
  path: string;
  source: string;
}

const BYTE_ORDER_MARK = '\xef\xbb\xbf';

/** Keeps every byte: `print` gives the same file back. Throws `NginxSyntaxError`. */
export function parse(bytes: Buffer, path = 'nginx.conf', count: WordCount = { words: 0 }): ParsedFile {
  assertSizes(path, bytes.length, 0);
  const source = bytes.toString('latin1');
  const scanner = new Scanner(path, source, count);
  if (source.startsWith(BYTE_ORDER_MARK)) {
    scanner.fail('nginx cannot read a byte order mark; save the file as UTF-8 without one');
  }
  const block = readDirectives(scanner, 0);
  if (scanner.next === '}') scanner.fail('unexpected "}"');
  return { ...block, path, source };
}

export function isLua({ name }: Pick<Directive, 'name'>): boolean {
  return name.endsWith('_by_lua_block');
}

function readDirectives(scanner: Scanner, depth: number): Block {
  if (depth > LIMITS.blockDepth) scanner.fail(`blocks are nested more than ${LIMITS.blockDepth} deep`);
  const start = scanner.offset;
  const directives: Directive[] = [];
  let gap = scanner.gap();
  while (scanner.next !== undefined && scanner.next !== '}') {
    directives.push(readDirective(scanner, gap, depth));
    gap = scanner.gap();
  }
  return { directives, tail: gap, start, end: scanner.offset };
}

function readDirective(scanner: Scanner, leadingGap: string, depth: number): Directive {
  const { file, line, offset: start } = scanner;
  const words: Directive['words'] = [readWord(scanner, leadingGap)];
  let gap = scanner.gap();
  while (scanner.next !== ';' && scanner.next !== '{') {
    words.push(readWord(scanner, gap));
    gap = scanner.gap();
  }
  const [name = '', ...args] = words.map(({ raw }) => decode(unquote(raw)));
  const block = scanner.next === '{' ? readBlock(scanner, { name, line }, depth) : undefined;
  return { name, args, file, line, words, gap, block, start, end: ++scanner.offset };
}

function readWord(scanner: Scanner, gap: string): Word {
  const { next, offset: start } = scanner;
  if (next === undefined) scanner.fail(UNFINISHED);
  if (next === '}') scanner.fail('unexpected "}"; is a ";" missing before it?');
  if (next === ';' || next === '{') scanner.fail(`unexpected "${next}"`);
  return { gap, raw: scanner.word(), start };
}

function readBlock(scanner: Scanner, owner: Pick<Directive, 'name' | 'line'>, depth: number): Block {
  const start = ++scanner.offset;
  if (isLua(owner)) return { directives: [], tail: scanner.lua(), start, end: scanner.offset };
  const block = readDirectives(scanner, depth + 1);
  if (scanner.next !== '}') {
    scanner.fail(`unexpected end of file, expecting "}" for the "${owner.name}" on line ${owner.line}`);
  }
  return block;
}
