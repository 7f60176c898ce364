// Adds and removes lines the way the file around them is laid out.
import type { Block, Directive, ParsedFile } from '../syntax/parse.ts';
import type { Splice } from '../syntax/splice.ts';
import { encode, quote } from '../syntax/text.ts';

/** A simple directive's words, a block, or text that is written as it is. */
export type Statement = string[] | { head: string[]; body: Statement[] } | { source: string };

interface Style {
  indent: string;
  /** One more level of indentation. */
  step: string;
  eol: string;
}

const REST_OF_LINE = /[ \t\r]*(?:#[^\n]*)?\n/y;

export function format(statement: Statement, style: Style): string {
  if (Array.isArray(statement)) return `${statement.map(quote).join(' ')};`;
  if ('source' in statement) return statement.source;
  const inner = { ...style, indent: style.indent + style.step };
  const head = statement.head.map(quote).join(' ');
  return `${head} {${style.eol}${formatLines(statement.body, inner, true)}${style.indent}}`;
}

/** Whole lines. An empty one sets each block apart from what comes before it. */
function formatLines(statements: Statement[], style: Style, opensBlock: boolean): string {
  const lines = statements.map((statement, index) => {
    const apart = 'head' in statement && !(opensBlock && index === 0);
    return (apart ? style.eol : '') + style.indent + format(statement, style) + style.eol;
  });
  return lines.join('');
}

export function styleAt({ source }: ParsedFile, offset: number): Style {
  const start = lineStart(source, offset);
  return {
    indent: /^[ \t]*/.exec(source.slice(start, offset))?.[0] ?? '',
    step: /\{[ \t\r]*\n(\t| +)(?=\w)/.exec(source)?.[1] ?? '    ',
    eol: source[source.indexOf('\n') - 1] === '\r' ? '\r\n' : '\n',
  };
}

export function insertAfter(file: ParsedFile, sibling: Directive, statements: Statement[]): Splice {
  const style = styleAt(file, sibling.start);
  const next = nextLine(file.source, sibling.end);
  if (next !== undefined) return insertion(file, next, formatLines(statements, style, false));
  const separator = startsLine(file.source, sibling.start) ? style.eol + style.indent : ' ';
  return insertion(file, sibling.end, statements.map((one) => separator + format(one, style)).join(''));
}

export function insertBefore(file: ParsedFile, sibling: Directive, statements: Statement[]): Splice {
  const style = styleAt(file, sibling.start);
  if (startsLine(file.source, sibling.start)) {
    return insertion(file, lineStart(file.source, sibling.start), formatLines(statements, style, true));
  }
  return insertion(file, sibling.start, statements.map((one) => `${format(one, style)} `).join(''));
}

/** At the top of a block, or of the file when there is no `parent`. */
export function insertFirst(
  file: ParsedFile,
  parent: Directive | undefined,
  statements: Statement[],
): Splice {
  const block: Block = parent?.block ?? file;
  const [first] = block.directives;
  if (!parent && first) return insertBefore(file, first, statements);
  const outer = styleAt(file, parent?.start ?? 0);
  if (!parent) return insertion(file, 0, formatLines(statements, outer, true));
  const style =
    first && startsLine(file.source, first.start)
      ? styleAt(file, first.start)
      : { ...outer, indent: outer.indent + outer.step };
  const lines = formatLines(statements, style, true);
  const next = nextLine(file.source, block.start);
  if (next !== undefined) return insertion(file, next, lines);
  return insertion(file, block.start, style.eol + lines + (first ? style.indent : outer.indent));
}

/** Takes the whole line if nothing else is on it. Comments beside the directive stay. */
export function removal(
  { path, source }: ParsedFile,
  { start, end, block }: Pick<Directive, 'start' | 'end' | 'block'>,
): Splice {
  const after = /[ \t]*(\r?\n)?/y;
  after.lastIndex = end;
  const [spaces = '', lineBreak] = after.exec(source) ?? [];
  if (!lineBreak) return { file: path, start, end: end + spaces.length, raw: '' };
  if (!startsLine(source, start)) return { file: path, start, end, raw: '' };
  const from = lineStart(source, start);
  const emptyLineBefore = block && source.endsWith(`\n${lineBreak}`, from) ? lineBreak.length : 0;
  return { file: path, start: from - emptyLineBefore, end: end + spaces.length, raw: '' };
}

/** Replaces only the words that differ, so that spacing, quotes and comments among the others stay. */
export function reword({ file, name, args, words }: Directive, wanted: string[]): Splice[] {
  const old = [name, ...args];
  const splices = words.flatMap(({ gap, raw, start }, index): Splice[] => {
    const end = start + raw.length;
    const value = wanted[index];
    if (value === undefined)
      return [{ file, start: gap.includes('#') ? start : start - gap.length, end, raw: '' }];
    return value === old[index] ? [] : [{ file, start, end, raw: encode(quote(value)) }];
  });
  const last = words.at(-1) ?? words[0];
  const end = last.start + last.raw.length;
  const added = wanted.slice(words.length).map((value) => ` ${quote(value)}`);
  return [...splices, { file, start: end, end, raw: encode(added.join('')) }];
}

function insertion({ path }: ParsedFile, at: number, text: string): Splice {
  return { file: path, start: at, end: at, raw: encode(text) };
}

function lineStart(source: string, offset: number): number {
  return offset === 0 ? 0 : source.lastIndexOf('\n', offset - 1) + 1;
}

function startsLine(source: string, offset: number): boolean {
  return /^[ \t]*$/.test(source.slice(lineStart(source, offset), offset));
}

/** Where the next line begins, if only white space or a comment is left on this one. */
function nextLine(source: string, offset: number): number | undefined {
  REST_OF_LINE.lastIndex = offset;
  return REST_OF_LINE.test(source) ? REST_OF_LINE.lastIndex : undefined;
}
