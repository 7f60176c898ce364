import { isPlainObject } from './objects.ts';

export const MASK = '******';

const SECRET_NAME =
  /pass(?:word|phrase|wd)?s?$|password|secret|token|credential|authorization|cookie|salt|keys?$/i;
/** A URL's user and password, and the values in its query. */
const IN_A_URL = /(?<=:\/\/)[^/?#\s]+(?=@)|(?<=:\/\/\S{1,2000}[?&][^=&\s]{1,100}=)[^&\s]+/g;
/** A shorter text would match inside too many others. */
const SHORTEST = 4;
const MAX_DEPTH = 20;

export function isSecretName(name: PropertyKey): boolean {
  return SECRET_NAME.test(String(name));
}

export function maskText(text: string, secrets: readonly string[] = []): string {
  if (secrets.includes(text)) return MASK;
  return secrets
    .filter(({ length }) => length >= SHORTEST)
    .reduce((rest, secret) => rest.replaceAll(secret, MASK), text)
    .replace(IN_A_URL, MASK);
}

/** A copy that is plain JSON, with no value under a secret's name and none of `secrets`. */
export function masked(value: unknown, secrets: readonly string[] = [], depth = 0): unknown {
  if (typeof value === 'string') return maskText(value, secrets);
  if (typeof value === 'bigint' || value instanceof RegExp || value instanceof URL)
    return maskText(String(value), secrets);
  if (typeof value === 'function') return '[Function]';
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return value.toJSON();
  if (depth === MAX_DEPTH) return '…';
  const inner = (item: unknown) => masked(item, secrets, depth + 1);
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, inner);
  // Bytes and other objects, such as a parsed key, may hold anything.
  if (!(value instanceof Map) && !isPlainObject(value)) return `[${value.constructor.name}]`;
  const entries: [PropertyKey, unknown][] =
    value instanceof Map ? [...(value as Map<PropertyKey, unknown>)] : Object.entries(value);
  return Object.fromEntries(
    entries.map(([name, item]) => [
      maskText(String(name), secrets),
      isSecretName(name) && typeof item !== 'boolean' ? MASK : inner(item),
    ]),
  );
}
