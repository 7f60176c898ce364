import { joinKey } from '../../config/key.ts';
import { MAX_DEPTH } from '../../config/limits.ts';
import { STRING_OR_NUMBER } from '../../runtime/json.ts';
import type { StoredValues } from '../back-end.ts';
import { parseAnswer } from './api.ts';

/** The flat keys of a KV engine's answer. Undefined if it holds no secret. */
export function valuesIn(answer: string, kvVersion: number): StoredValues | undefined {
  // JSON.parse would round a long id, so numbers become texts, and a first letter tells the two apart.
  const marked = answer.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? `"t${token.slice(1)}` : `"n${token}"`,
  );
  const { tdata: data } = parseAnswer<{ tdata?: { tdata?: object } }>(marked);
  const secret = kvVersion === 2 ? data?.tdata : data;
  if (!secret) return undefined;

  const values: StoredValues = new Map();
  function add(key: string, value: unknown, depth: number): void {
    if (depth > MAX_DEPTH) throw new Error(`a secret is nested more than ${MAX_DEPTH} deep`);
    if (typeof value === 'string') {
      values.set(key, value.startsWith('n') ? { digits: value.slice(1) } : value.slice(1));
    } else if (typeof value === 'boolean') {
      values.set(key, value);
    } else if (Array.isArray(value) && value.length > 0) {
      value.forEach((item, index) => add(`${key}[${index}]`, item, depth + 1));
    } else if (value === null || Array.isArray(value)) {
      values.set(key, '');
    } else {
      for (const [name, item] of Object.entries(value as object))
        add(joinKey(key, name.slice(1)), item, depth + 1);
    }
  }
  add('', secret, 0);
  return values;
}
