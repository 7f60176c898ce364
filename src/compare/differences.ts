// What differs between two answers. `compare` and `mirror` both ask here.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { quoteRegex } from '../runtime/java-regex.ts';
import type { Answer } from './answer.ts';
import type { Ignored } from './ignored.ts';
import { jsonChanges, parseJson } from './json.ts';

export interface Difference {
  kind: 'failure' | 'status' | 'header' | 'body';
  /** Has no value but a status, so that like differences share it: `header x-tenant is missing`. */
  cause: string;
  /** The header's name or the field's path, which tells whether the values are secrets. */
  name?: string;
  old: unknown;
  new: unknown;
  /** Whether the old side differs from itself there too. */
  isNoise?: boolean;
}

/** These describe the connection, the packing or the one call, and not the answer. */
const OF_THE_CALL = new Set([
  ...['connection', 'keep-alive', 'transfer-encoding', 'content-length', 'content-encoding', 'trailer'],
  ...['date', 'age', 'server', 'x-request-id', 'traceparent', 'tracestate'],
]);
const UNORDERED = /^(vary|allow|cache-control|access-control-(allow|expose)-(methods|headers))$/;
/** Keeps a time, a UUID or a token in one piece. */
const BETWEEN_WORDS = /([^\w.:+-]+)/;
const MAX_CAUSES = 20;

/** `again` is a second answer of the old side's, which shows what changes by itself. */
export function differencesOf(old: Answer, fresh: Answer, ignored: Ignored, again?: Answer): Difference[] {
  if (old.failure ?? fresh.failure) {
    const side = !old.failure ? 'the new side' : fresh.failure ? 'either side' : 'the old side';
    const [a, b] = [old, fresh].map(({ failure, status }) => failure ?? status);
    return [{ kind: 'failure', cause: `no answer from ${side}`, old: a, new: b }];
  }
  // With another status, all else differs as a matter of course.
  if (old.status !== fresh.status) {
    const cause = `status ${old.status} became ${fresh.status}`;
    return [{ kind: 'status', cause, old: old.status, new: fresh.status }];
  }
  const sides = { old, fresh, again: again?.status === old.status ? again : undefined };
  return [...headerDifferences(sides, ignored), ...(ignored.body ? [] : bodyDifferences(sides, ignored))];
}

interface Sides {
  old: Answer;
  fresh: Answer;
  again: Answer | undefined;
}

function* headerDifferences(sides: Sides, ignored: Ignored): Generator<Difference> {
  const [old, fresh] = [headersOf(sides.old), headersOf(sides.fresh)];
  const again = sides.again && headersOf(sides.again);
  for (const name of new Set([...old.keys(), ...fresh.keys()])) {
    const [a, b] = [old.get(name), fresh.get(name)];
    if (isSame(a, b, sides) || ignored.hasHeader(name.replace(/ .*/s, ''))) continue;
    if (onlyNamesUtf8(name, a, b)) continue;
    const how = a === undefined ? 'is added' : b === undefined ? 'is missing' : 'differs';
    const isNoise = isTextNoise(a, b, again?.get(name), sides);
    yield { kind: 'header', cause: `header ${name} ${how}`, name, old: a, new: b, isNoise };
  }
}

/** JSON is UTF-8 anyway, and clients send passwords so. To lose the charset counts, as old clients go by it. */
function onlyNamesUtf8(name: string, old = '', fresh = ''): boolean {
  if (name === 'content-type') return /[/+]json$/.test(old) && fresh === `${old};charset=utf-8`;
  return name === 'www-authenticate' && /^Basic /i.test(old) && fresh === `${old}, charset="UTF-8"`;
}

/** In one spelling, and with each cookie by itself. */
function headersOf({ headers }: Answer): Map<string, string> {
  const all = new Map<string, string>();
  for (const [name, values = []] of Object.entries(headers)) {
    if (OF_THE_CALL.has(name)) continue;
    const lines = [values].flat();
    if (name === 'set-cookie') {
      for (const line of lines) all.set(`set-cookie ${/^[^=;]*(?==)/.exec(line)?.[0] ?? ''}`, line);
      continue;
    }
    const value = spelled(name, lines.join(', '));
    if (value || name !== 'vary') all.set(name, value);
  }
  return all;
}

function spelled(name: string, value: string): string {
  if (name === 'content-type') return value.toLowerCase().replace(/[\s"]/g, '');
  // A side that compresses weakens the tag, and varies by Accept-Encoding.
  if (name === 'etag') return value.replace(/^W\//, '');
  if (!UNORDERED.test(name)) return value;
  const items = new Set(value.split(',').map((item) => item.trim().toLowerCase()));
  if (name === 'vary') items.delete('accept-encoding');
  return [...items].sort().join(', ');
}

function bodyDifferences(sides: Sides, ignored: Ignored): Difference[] {
  const { old, fresh, again } = sides;
  if (old.digest === fresh.digest && old.body.equals(fresh.body)) return [];
  const [a, b, second] = [textOf(old), textOf(fresh), again && textOf(again)];
  const [oldJson, newJson] = [parseJson(a), parseJson(b)];
  if (!oldJson || !newJson) {
    if (isSame(a, b, sides)) return [];
    const isNoise = !oldJson && isTextNoise(a, b, second, sides);
    return [{ kind: 'body', cause: 'body differs', old: a, new: b, isNoise }];
  }
  const secondJson = parseJson(second ?? '') ?? oldJson;
  const noise = new Set<string>();
  for (const { path, how } of jsonChanges(oldJson, secondJson)) noise.add(`field ${path} ${how}`);
  const found = new Map<string, Difference>();
  let counted = 0;
  for (const { path, how, ...values } of jsonChanges(oldJson, newJson)) {
    const cause = `field ${path} ${how}`;
    if (found.has(cause) || ignored.hasPath(path) || isSame(values.old, values.new, sides)) continue;
    const isNoise = noise.has(cause);
    found.set(cause, { kind: 'body', cause, name: path, ...values, isNoise });
    if (!isNoise && ++counted === MAX_CAUSES) break;
  }
  return [...found.values()];
}

/** Bytes that are no text are named by their hash. */
export function textOf({ body, digest, headers }: Answer): string {
  if (digest) return `[${digest}]`;
  if (isUtf8(body) && !body.includes(0)) return body.toString();
  if (/^text\/|json|xml/i.test(headers['content-type'] ?? '')) return body.toString('latin1');
  return `[${body.length} bytes, SHA-256 ${createHash('sha256').update(body).digest('hex')}]`;
}

/** Each side may name itself. */
function isSame(a: unknown, b: unknown, { old, fresh }: Sides): boolean {
  if (typeof a !== 'string' || typeof b !== 'string') return a === b;
  return a === b || withoutHost(a, old) === withoutHost(b, fresh);
}

function withoutHost(text: string, { host }: Answer): string {
  if (!host || !text.includes(host)) return text;
  return text.replace(
    new RegExp(`(?:https?://)?(?<![\\w.-])${quoteRegex(host)}(?![\\w-]|[.:]\\w)`, 'g'),
    '{host}',
  );
}

/** Whether the new text differs only in the words in which the old side's two texts do. */
function isTextNoise(
  old: string | undefined,
  fresh: string | undefined,
  again: string | undefined,
  sides: Sides,
): boolean {
  if (old === undefined || fresh === undefined || again === undefined || old === again) return false;
  const wordsOf = (text: string, side: Answer) => withoutHost(text, side).split(BETWEEN_WORDS);
  const [a, b, second] = [wordsOf(old, sides.old), wordsOf(fresh, sides.fresh), wordsOf(again, sides.old)];
  if (a.length === second.length && a.length === b.length)
    return a.every((word, i) => word === b[i] || word !== second[i]);
  // Words cannot be paired, as with Base64. What stands before and after the changing part must agree.
  const shared = (x: string[], y: string[]) => {
    const index = x.findIndex((word, i) => word !== y[i]);
    return index < 0 ? x.length : index;
  };
  const [endA, endB, endSecond] = [a.toReversed(), b.toReversed(), second.toReversed()];
  return shared(a, b) >= shared(a, second) && shared(endA, endB) >= shared(endA, endSecond);
}
