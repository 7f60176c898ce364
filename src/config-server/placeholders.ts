// The gateway's own resolver takes a value whole or not at all, and reads the environment. Clients need the
// opposite: what the files answer is filled in, and the rest is left for them.
import { MAX_EXPANDED_LENGTH, MAX_PLACEHOLDER_DEPTH } from '../config/limits.ts';
import { ConfigError } from '../config/problem.ts';
import type { Value } from './values.ts';

/** Returns a function that fills in the `${name}` and `${name:default}` of a text from `values`. */
export function placeholderFiller(values: ReadonlyMap<string, Value>): (text: string) => string {
  let budget = 2 * MAX_EXPANDED_LENGTH;

  /** `trail` has the placeholders that led here. */
  function fill(text: string, trail: string[]): string {
    budget -= text.length + 16;
    if (budget < 0) throw new ConfigError([{ message: 'placeholders expand to too much text' }]);
    let result = '';
    let from = 0;
    for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', from)) {
      const { end, colon } = scan(text, start);
      if (end === undefined) break;
      const written = text.slice(start, end + 1);
      const isEscaped = text[start - 1] === '\\';
      const name = text.slice(start + 2, colon ?? end);
      const fallback = colon === undefined ? undefined : text.slice(colon + 1, end);
      result += text.slice(from, isEscaped ? start - 1 : start);
      result += isEscaped ? written : (lookUp(name, fallback, trail) ?? written);
      from = end + 1;
    }
    return result + text.slice(from);
  }

  function lookUp(name: string, fallback: string | undefined, trail: string[]): string | undefined {
    if (trail.length > MAX_PLACEHOLDER_DEPTH) return undefined;
    const key = fill(name, [...trail, '']);
    const value = trail.includes(key) ? undefined : values.get(key);
    const found = value?.toString() ?? fallback;
    return found === undefined ? undefined : fill(found, [...trail, value === undefined ? '' : key]);
  }

  return (text) => fill(text, []);
}

/** Finds the closing brace of the placeholder at `start`, and its first colon outside inner braces. */
function scan(text: string, start: number): { end?: number; colon?: number } {
  let colon: number | undefined;
  let open = 0;
  for (let index = start + 2; index < text.length; index++) {
    if (text[index] === ':' && open === 0) colon ??= index;
    if (text[index] === '{') open++;
    if (text[index] === '}' && open-- === 0) return { end: index, colon };
  }
  return {};
}
