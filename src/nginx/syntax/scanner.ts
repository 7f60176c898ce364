import { LIMITS } from './limits.ts';
import { endOfLua } from './lua.ts';
import { NginxSyntaxError } from './problems.ts';
import { countLineBreaks } from './text.ts';

export const UNFINISHED = 'unexpected end of file, expecting ";" or "}"';

/** The words read so far, in all the files that share it. */
export interface WordCount {
  words: number;
}

/** Cuts a file's bytes into gaps and words, by the rules of nginx's own tokenizer. */
export class Scanner {
  readonly file: string;
  readonly source: string;
  offset = 0;
  line = 1;
  readonly #count: WordCount;

  constructor(file: string, source: string, count: WordCount) {
    this.#count = count;
    this.file = file;
    this.source = source;
  }

  get next(): string | undefined {
    return this.source[this.offset];
  }

  /** White space and comments. */
  gap(): string {
    const start = this.offset;
    for (;;) {
      if (this.next === '#') this.#skipComment();
      if (!isSpace(this.next)) return this.source.slice(start, this.offset);
      if (this.next === '\n') this.line++;
      this.offset++;
    }
  }

  word(): string {
    if (++this.#count.words > LIMITS.words) this.fail(`the files have more than ${LIMITS.words} words`);
    return this.next === '"' || this.next === "'" ? this.#quotedWord() : this.#bareWord();
  }

  /** The code of a Lua block, up to its closing brace. */
  lua(): string {
    const end = endOfLua(this.source, this.offset);
    if (end === -1) this.fail('this Lua block is never closed');
    return this.#take(end);
  }

  fail(reason: string): never {
    throw new NginxSyntaxError(reason, { file: this.file, line: this.line });
  }

  #skipComment(): void {
    const end = this.source.indexOf('\n', this.offset);
    const stop = end === -1 ? this.source.length : end;
    this.#limit(stop - this.offset, 'comment');
    this.offset = stop;
  }

  #quotedWord(): string {
    const { source, offset, next: mark } = this;
    let at = offset + 1;
    while (at < source.length && source[at] !== mark) at += source[at] === '\\' ? 2 : 1;
    if (at >= source.length) this.fail(`unexpected end of file: the ${mark} on this line is never closed`);
    this.#limit(at - offset, 'word');
    const raw = this.#take(at + 1);
    const after = this.next;
    if (after !== undefined && !isSpace(after) && !';{)'.includes(after)) {
      this.fail(`unexpected "${after}" after a closing quote`);
    }
    return raw;
  }

  #bareWord(): string {
    const { source, offset } = this;
    let at = offset;
    let afterDollar = false;
    for (; at < source.length; at++) {
      const char = source[at];
      if (char === '{' && afterDollar) continue;
      if (char === ';' || char === '{' || isSpace(char)) break;
      afterDollar = char === '$';
      if (char === '\\') at++;
    }
    this.#limit(at - offset, 'word');
    return this.#take(at);
  }

  #take(end: number): string {
    const raw = this.source.slice(this.offset, end);
    this.offset += raw.length;
    this.line += countLineBreaks(raw);
    return raw;
  }

  #limit(length: number, what: string): void {
    if (length >= LIMITS.wordBytes) this.fail(`nginx reads no ${what} of ${LIMITS.wordBytes} bytes or more`);
  }
}

function isSpace(char: string | undefined): boolean {
  return char === ' ' || char === '\n' || char === '\t' || char === '\r';
}
