// Paths that two patterns both match.
import { AntPattern, regexSource } from '../../../gateway/routing/ant-pattern.ts';
import { quoteRegex } from '../../../runtime/java-regex.ts';
import { combinations, FILLER, type Texts, textsFor } from './texts.ts';

/** What a `**` stands for. A guard can be lost at one depth only. */
const DEPTHS = [1, 0, 2];
const SEGMENT = String.raw`\.*[^./\\;%][^/\\;%]*`;

/** For each segment of a path, the texts that it can be. */
type Choices = string[][];

export class Paths {
  readonly #segments: Texts;
  readonly #compiled = new Map<string, AntPattern>();
  readonly #fitting = new Map<string, string[]>();

  /** `patterns` are all that the examples have to tell apart. */
  constructor(patterns: readonly AntPattern[]) {
    const parts = [...new Set(patterns.flatMap(partsOf))];
    const narrow = parts.filter((part) => isWild(part) && !/^(\*+|\{[^:}]*\})$/.test(part));
    // A text that stands for a wildcard must not be some route's own word.
    const words = parts.filter(
      (part) => !isWild(part) && (part === FILLER || narrow.some((other) => this.#fits(other, part))),
    );
    const filled = narrow.filter((part) => !/[{?]/.test(part)).map((part) => part.replaceAll('*', FILLER));
    this.#segments =
      narrow.length + words.length === 0
        ? { texts: [FILLER], unsure: new Set() }
        : textsFor(SEGMENT, [...narrow.map((part) => regexSource(part)), ...words.map(quoteRegex)], filled);
    this.#segments.texts = this.#segments.texts.filter((text) => !words.includes(text));
  }

  /** Whether its examples show every way in which it differs from the other patterns. */
  covers(pattern: AntPattern): boolean {
    return partsOf(pattern).every((part) => !this.#segments.unsure.has(regexSource(part)));
  }

  in(one: AntPattern, other: AntPattern): string[] {
    // `**` may have given way to patterns that take only some segments, so it stands for one that none takes.
    const filler = this.#textsFor('*').slice(0, 1);
    const slash = [one, other].some(({ text }) => text.endsWith('/')) ? '/' : '';
    const paths = DEPTHS.map((depth) => Array.from({ length: depth }, () => filler))
      .map((fillers) => this.#meet(partsOf(one), partsOf(other), fillers))
      .flatMap((choices) => (choices ? combinations(choices) : []))
      .map(
        (segments) => segments.map((segment) => `/${encodeURIComponent(segment)}`).join('') + slash || '/',
      );
    return [...new Set(paths)];
  }

  #meet(a: string[], b: string[], fillers: Choices): Choices | undefined {
    const [[x, ...restA], [y, ...restB]] = [a, b];
    const before = (start: Choices, rest: Choices | undefined) =>
      start.every(({ length }) => length > 0) && rest ? [...start, ...rest] : undefined;
    if (x === '**' && y === '**')
      return before(fillers, this.#meet(restA, b, []) ?? this.#meet(a, restB, []));
    if (y === '**') return this.#meet(b, a, fillers);
    if (x === '**') {
      const skipping = this.#meet(restA, b, fillers);
      if (skipping || y === undefined) return skipping;
      return before([this.#textsFor(y)], this.#meet(a, restB, fillers));
    }
    if (x === undefined || y === undefined) return x === y ? [] : undefined;
    const [narrow, wide] = isWild(x) ? [y, x] : [x, y];
    const texts = this.#textsFor(narrow).filter((text) => this.#fits(wide, text));
    return texts.length > 0 ? before([texts], this.#meet(restA, restB, fillers)) : undefined;
  }

  #textsFor(part: string): string[] {
    if (!isWild(part)) return [part];
    const texts = this.#fitting.get(part) ?? this.#segments.texts.filter((text) => this.#fits(part, text));
    this.#fitting.set(part, texts);
    return texts;
  }

  #fits(part: string, segment: string): boolean {
    const pattern = this.#compiled.get(part) ?? new AntPattern(`/${part}`);
    this.#compiled.set(part, pattern);
    return pattern.matches({ segments: [segment], endsWithSlash: false });
  }
}

export function mayOverlap(one: AntPattern, { literalStart }: AntPattern): boolean {
  return one.literalStart.every((segment, index) => segment === (literalStart[index] ?? segment));
}

function partsOf({ text }: AntPattern): string[] {
  return text.split('/').filter(Boolean);
}

function isWild(part: string): boolean {
  return /[*?]|\{.+\}/.test(part);
}
