import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { cut } from '../example.ts';
import { Masker } from '../masking.ts';
import { fromColumns, fromHarEntry, fromLine, type Recorded } from './formats.ts';

const MAX_LINE = 128 * 1024;
const MAX_HAR = 256 * 2 ** 20;
const MAX_EXAMPLES = 5;
const HAR_START = /^\s*\{\s*"log"\s*:\s*\{/;
/** Enough of the start to tell the format by. */
const PEEKED = 64;

export interface Unreadable {
  count: number;
  /** The first few. In a HAR file, `line` counts entries. */
  examples: { line: number; text: string }[];
}

/** The requests in an access log, a HAR file or a list of URLs. All but HAR is read as a stream. */
export class Recording {
  readonly unreadable: Unreadable = { count: 0, examples: [] };
  readonly #file: string;

  /** `-` is the standard input. */
  constructor(file: string) {
    this.#file = file;
  }

  async *requests(): AsyncGenerator<Recorded> {
    try {
      const bytes = this.#file === '-' ? process.stdin : await asItIsNow(this.#file);
      const [start, text] = await peek(decoded(bytes));
      yield* HAR_START.test(start.join('')) ? this.#fromHar(text) : this.#fromLines(text);
    } catch (error) {
      const reason = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
      throw new UserError(`Cannot read ${this.#file}: ${reason}`);
    }
  }

  async *#fromLines(text: AsyncIterable<string>): AsyncGenerator<Recorded> {
    let number = 0;
    let columns: string[] | undefined;
    for await (const written of linesOf(text)) {
      number++;
      const line = written.trim();
      if (line.startsWith('#Fields:')) columns = line.toLowerCase().match(/\S+/g)?.slice(1);
      if (line === '' || line.startsWith('#')) continue;
      const request =
        written.length > MAX_LINE ? undefined : ((columns && fromColumns(line, columns)) ?? fromLine(line));
      if (request) yield request;
      else this.#note(number, line);
    }
  }

  async *#fromHar(text: AsyncIterable<string>): AsyncGenerator<Recorded> {
    let whole = '';
    for await (const piece of text) {
      if ((whole += piece).length > MAX_HAR) throw new Error('a HAR file may have 256 MB at most');
    }
    let entries: unknown;
    try {
      ({ entries } = (JSON.parse(whole) as { log: { entries?: unknown } }).log);
    } catch {
      // The parser's message would quote the file, cookies and all.
      throw new Error('it starts as a HAR file, but is not valid JSON');
    }
    if (!Array.isArray(entries)) throw new Error('the HAR file has no log.entries');
    for (const [index, entry] of entries.entries()) {
      const request = fromHarEntry(entry);
      if (request) yield request;
      else this.#note(index + 1, 'a HAR entry without an http(s) request');
    }
  }

  #note(line: number, text: string): void {
    if (this.unreadable.count++ >= MAX_EXAMPLES) return;
    this.unreadable.examples.push({ line, text: cut(new Masker([]).text(text), 160) });
  }
}

/** The old side may log to this very file, and a replay that followed it would never end. */
async function asItIsNow(file: string): Promise<Readable> {
  const found = await stat(file);
  return createReadStream(file, found.isFile() && found.size > 0 ? { end: found.size - 1 } : {});
}

/** Undoes gzip, and reads UTF-8 or, after its byte order mark, the UTF-16 that PowerShell writes. */
async function* decoded(source: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  const [start, bytes] = await peek(source);
  const mark = Buffer.concat(start).toString('hex', 0, 2);
  if (mark === '1f8b') return yield* decoded(pipeline(Readable.from(bytes), createGunzip(), () => {}));
  const decoder = new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8');
  for await (const piece of bytes) yield decoder.decode(piece, { stream: true });
  yield decoder.decode();
}

/** Gives the first pieces, and the whole again. */
async function peek<Piece extends { length: number }>(
  source: AsyncIterable<Piece>,
): Promise<[Piece[], AsyncIterable<Piece>]> {
  const iterator = source[Symbol.asyncIterator]();
  const start: Piece[] = [];
  for (let size = 0; size < PEEKED;) {
    const next = await iterator.next();
    if (next.done) break;
    start.push(next.value);
    size += next.value.length;
  }
  async function* whole() {
    yield* start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, whole()];
}

/** Unlike `readLines`, it goes on after a line that is too long, and gives only that line's start. */
async function* linesOf(text: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const piece of text) {
    const lines = (rest + piece).split(/\n|\r(?=[^\r\n])/);
    rest = (lines.pop() ?? '').slice(0, MAX_LINE + 1);
    yield* lines;
  }
  yield rest;
}
