import { unescape } from 'node:querystring';
import { HttpError } from '../../runtime/http-error.ts';
import type { SplitPath } from './ant-pattern.ts';

/** Anything that makes a path's meaning depend on who reads it. */
const UNUSUAL = /[%;\\#]|\/\./;
const MAX_DECODINGS = 3;

/** A request's path: the bytes to forward, and the decoded segments to match. */
export class RequestPath implements SplitPath {
  readonly raw: string;
  /** Decoded, without `;` parameters. An encoded slash stays inside its segment. */
  readonly segments: string[] = [];
  readonly endsWithSlash: boolean;
  /**
   * For an unusual path, how the most lenient origin might read it: decoded again and again, with
   * backslashes and encoded slashes as separators. Rules that keep requests out check this too.
   */
  readonly lenient: SplitPath | undefined;
  /** Where each segment ends in `raw`. */
  readonly #ends: number[] = [];

  /** Throws a 400 where the path could mean two things. */
  constructor(raw: string) {
    if (!raw.startsWith('/')) throw new HttpError(400, 'The path must start with a slash');
    const unusual = UNUSUAL.test(raw);
    this.raw = raw;
    this.lenient = unusual ? readLeniently(raw) : undefined;
    for (let start = 1; start < raw.length;) {
      const slash = raw.indexOf('/', start);
      const end = slash < 0 ? raw.length : slash;
      const text = raw.slice(start, end);
      const segment = unusual ? unescape(withoutParameters(text)) : text;
      if (segment) {
        this.segments.push(segment);
        this.#ends.push(end);
      }
      start = end + 1;
    }
    this.endsWithSlash = this.#ends.at(-1) !== raw.length;
  }

  /** The index in `raw` after `segments` whole segments and `characters` more, slash included. */
  offsetAfter(segments: number, characters = 0): number {
    let offset = segments === 0 ? 0 : (this.#ends[segments - 1] ?? this.raw.length);
    if (characters === 0) return offset;
    while (this.raw[offset + 1] === '/') offset++;
    for (let left = characters; left > 0 && offset < this.raw.length; left--) {
      offset += ENCODED_CHARACTER.exec(this.raw.slice(offset, offset + 12))?.[0].length ?? 1;
    }
    return offset;
  }

  startsWith(segments: readonly string[]): boolean {
    return segments.every((segment, index) => segment === this.segments[index]);
  }
}

/** One UTF-8 character: a first byte and its continuation bytes. */
const ENCODED_CHARACTER = /^%[\da-f]{2}(?:%[89ab][\da-f])*/i;

export function cutParameters(path: string): string {
  return path.replace(/;[^/]*/g, '');
}

export function mergeSlashes(path: string): string {
  return path.replace(/\/{2,}/g, '/');
}

function withoutParameters(segment: string): string {
  const semicolon = segment.indexOf(';');
  return semicolon < 0 ? segment : segment.slice(0, semicolon);
}

function readLeniently(raw: string): SplitPath {
  if (/%(?![\da-f]{2})/i.test(raw)) throw new HttpError(400, 'The path has a % that starts no escape');
  if (raw.includes('#')) throw new HttpError(400, 'The path has a #, which must be sent as %23');
  let text = raw;
  for (let round = 0; round < MAX_DECODINGS; round++) text = unescape(text);
  if (text.includes('\0')) throw new HttpError(400, 'The path has a NUL character');
  const pieces = text.split(/[/\\]/).map(withoutParameters);
  if (pieces.includes('.') || pieces.includes('..')) {
    throw new HttpError(400, 'The path has a dot segment, so it could mean two things');
  }
  return { segments: pieces.filter(Boolean), endsWithSlash: pieces.at(-1) === '' };
}

/** Splits a request's target into its path and its `?query`, which is empty if there was no `?`. */
export function splitTarget(target: string): [path: string, search: string] {
  // RFC 9112 section 3.2.2: a server accepts a whole URL too. Its host never chooses the origin.
  const relative = target.startsWith('/') ? target : target.replace(/^https?:\/\/[^/?]*\/?/i, '/');
  const mark = relative.indexOf('?');
  return mark < 0 ? [relative, ''] : [relative.slice(0, mark), relative.slice(mark)];
}
