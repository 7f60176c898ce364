// JSON bodies, compared by value.

import { STRING_OR_NUMBER } from '../runtime/json.ts';

/** Marks a whole number that a double would round, such as a Java long. It is kept as text. */
const LONG = '\0long:';
/** Keys that are data, such as ids. They would make a group each. */
const DATA_KEY = /^\d+$|^[\da-f-]{16,}$|@|^.{65}/is;

export interface JsonChange {
  /** Such as `$.items[*].price`. */
  path: string;
  how: 'differs' | 'is missing' | 'is added' | 'has another type' | 'has another length';
  old: unknown;
  new: unknown;
}

/** Gives nothing for a text that is no JSON object or array. */
export function parseJson(text: string): object | undefined {
  if (!/^\s*[[{]/.test(text)) return undefined;
  const keepLong = (token: string) => (/^-?\d{16,}$/.test(token) ? JSON.stringify(LONG + token) : token);
  try {
    return JSON.parse(/\d{16}/.test(text) ? text.replace(STRING_OR_NUMBER, keepLong) : text.trim()) as object;
  } catch {
    return undefined;
  }
}

export function printJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(/"\\u0000long:(-?\d+)"/g, '$1');
}

/** It keeps its own stack, as a body may be nested deeper than calls can be. */
export function* jsonChanges(old: unknown, fresh: unknown): Generator<JsonChange> {
  const stack: [string, unknown, unknown][] = [['$', old, fresh]];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [path, a, b] = next;
    if (a === b) continue;
    const values = { path, old: a, new: b };
    if (a === undefined) yield { ...values, how: 'is added' };
    else if (b === undefined) yield { ...values, how: 'is missing' };
    else if (typeOf(a) !== typeOf(b)) yield { ...values, how: 'has another type' };
    else if (Array.isArray(a) && Array.isArray(b)) {
      if (a.length !== b.length) yield { path, how: 'has another length', old: a.length, new: b.length };
      for (let i = Math.min(a.length, b.length) - 1; i >= 0; i--) stack.push([`${path}[*]`, a[i], b[i]]);
    } else if (typeof a === 'object') {
      const [left, right] = [a, b].map((side) => new Map(Object.entries(side as object)));
      for (const key of [...new Set([...Object.keys(a as object), ...Object.keys(b as object)])].reverse())
        stack.push([`${path}.${DATA_KEY.test(key) ? '*' : key}`, left?.get(key), right?.get(key)]);
    } else yield { ...values, how: 'differs' };
  }
}

function typeOf(value: unknown): string {
  if (typeof value === 'string' && value.startsWith(LONG)) return 'number';
  return value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
}
