import { JAVA_MARK, JavaRegex } from '../../runtime/java-regex.ts';
import { fitsWithStars } from './wildcard.ts';

/** A decoded path, as patterns see it. */
export interface SplitPath {
  /** None is empty. */
  readonly segments: readonly string[];
  readonly endsWithSlash: boolean;
}

interface Part {
  /** With each plain `{name}` written as `*`. */
  text: string;
  kind: 'literal' | 'glob' | 'regex';
  matches(segment: string): boolean;
}

const ANY_SEGMENTS: Part = { text: '**', kind: 'glob', matches: () => true };
const VARIABLE = /\{((?:\{[^/]+?\}|[^/{}])+?)\}/g;

/** A path pattern with the rules of Spring's AntPathMatcher: `?`, `*`, `**`, `{name}` and `{name:regex}`. */
export class AntPattern {
  readonly text: string;
  /** The segments before the first wildcard. */
  readonly literalStart: readonly string[];
  readonly #parts: readonly Part[];
  readonly #spansSegments: boolean;
  /** Spring lets a last `*` take the nothing after a trailing slash. */
  readonly #endsWithStar: boolean;

  /** Throws a SyntaxError for a bad `{name:regex}`. */
  constructor(text: string) {
    this.text = text;
    this.#parts = text.split('/').filter(Boolean).map(compilePart);
    this.#spansSegments = this.#parts.includes(ANY_SEGMENTS);
    this.#endsWithStar = /\/\*\/*$/.test(text);
    const wild = this.#parts.findIndex((part) => part.kind !== 'literal');
    this.literalStart = this.#parts.slice(0, wild < 0 ? undefined : wild).map((part) => part.text);
  }

  matches({ segments, endsWithSlash }: SplitPath): boolean {
    const parts = this.#parts;
    if (this.#spansSegments) return fitsWithStars(parts, segments, ANY_SEGMENTS, partMatches);
    const lengthFits =
      parts.length === segments.length
        ? endsWithSlash === this.text.endsWith('/')
        : endsWithSlash && parts.length === segments.length + 1 && this.#endsWithStar;
    return lengthFits && segments.every((segment, index) => parts[index]?.matches(segment));
  }

  /** Whether every path that `other` matches is sure to match this too. */
  covers(other: AntPattern): boolean {
    if (!this.#spansSegments) {
      if (this.text.endsWith('/') !== other.text.endsWith('/')) return false;
      if (other.#endsWithStar && !this.#endsWithStar) return false;
    }
    // A last `*` may take no segment at all, as `**` may.
    const optionalEnd = this.#spansSegments && !other.#spansSegments && other.#endsWithStar;
    return (
      fitsWithStars(this.#parts, other.#parts, ANY_SEGMENTS, partCovers) &&
      (!optionalEnd || fitsWithStars(this.#parts, other.#parts.slice(0, -1), ANY_SEGMENTS, partCovers))
    );
  }
}

/** The index of the first `*` outside a `{name:regex}`, or -1. */
export function firstStar(pattern: string): number {
  return pattern.replace(VARIABLE, (variable) => '_'.repeat(variable.length)).indexOf('*');
}

/** The names of the variables in one segment of a pattern. */
export function variablesIn(part: string): string[] {
  return Array.from(part.matchAll(VARIABLE), ([, variable = '']) => variable.replace(/:.*/s, ''));
}

/** Returns what gives those variables' values in a segment that matches. */
export function variableReader(part: string): (segment: string) => [name: string, value: string][] {
  const names = variablesIn(part);
  const source = regexSource(part, true);
  // With several variables in one segment, JavaScript's engine could take very long.
  const isJava = part.includes(JAVA_MARK) || (names.length > 1 && !part.includes(':'));
  const regex = isJava ? new JavaRegex(`(?s)${source}`) : new RegExp(`^${source}$`, 's');
  return (segment) => {
    const groups = regex instanceof RegExp ? regex.exec(segment)?.groups : regex.groupsIn(segment);
    return names.map((name, index) => [name, groups?.[`_${index}`] ?? '']);
  };
}

function partMatches(part: Part, segment: string): boolean {
  return part.matches(segment);
}

function partCovers(part: Part, other: Part): boolean {
  if (other === ANY_SEGMENTS) return false;
  return other.kind === 'literal' ? part.matches(other.text) : part.text === '*' || part.text === other.text;
}

function compilePart(source: string): Part {
  if (source === '**') return ANY_SEGMENTS;
  const text = source.replace(VARIABLE, (variable) => (variable.includes(':') ? variable : '*'));
  if (text.includes(JAVA_MARK)) {
    const regex = new JavaRegex(`(?s)${regexSource(text)}`);
    return { text, kind: 'regex', matches: (segment) => regex.matches(segment) };
  }
  if (text.search(VARIABLE) >= 0) {
    const regex = new RegExp(`^${regexSource(text)}$`, 's');
    return { text, kind: 'regex', matches: (segment) => regex.test(segment) };
  }
  if (/[*?]/.test(text)) {
    return { text, kind: 'glob', matches: (segment) => fitsWithStars(text, segment, '*', characterFits) };
  }
  return { text, kind: 'literal', matches: (segment) => segment === text };
}

function characterFits(wanted: string, found: string): boolean {
  return wanted === found || wanted === '?';
}

/** One segment of a pattern, as a regular expression. */
export function regexSource(text: string, captures = false): string {
  // Splitting on a regex with one group puts the variables at the odd indexes.
  return text
    .split(VARIABLE)
    .map((piece, index) =>
      index % 2
        ? `(?${captures ? `<_${(index - 1) / 2}>` : ':'}${piece.includes(':') ? piece.slice(piece.indexOf(':') + 1) : '.*'})`
        : piece
            .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
            .replaceAll('?', '.')
            .replaceAll('*', '.*'),
    )
    .join('');
}
