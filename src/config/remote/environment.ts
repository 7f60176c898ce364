import { STRING_OR_NUMBER } from '../../runtime/json.ts';
import { isPlainObject } from '../../runtime/objects.ts';
import { parseKey } from '../key.ts';
import { MAX_DEPTH, MAX_KEY_LENGTH, MAX_VALUES } from '../limits.ts';
import type { Property, PropertySource, Scalar } from '../property.ts';

/** What a config server holds for one application, its profiles and a label. */
export interface Environment {
  /** Spring's `version`. A server that reads a folder has none. */
  commit: string | undefined;
  label: string | undefined;
  /** The first wins. */
  sources: PropertySource[];
  /** A server answers 200 even if it has no file for the application. */
  hasValues: boolean;
  /** The answer as it came. */
  text: string;
}

/** Ours ends in `:line`, and Spring's is, or ends in, `line:column`. */
const LINE_OF_ORIGIN = /(?:^|[: ])(\d{1,9})(?::\d{1,9})?$/;
const UNDECRYPTED = 'invalid.';

/** Reads a config server's JSON, with or without origins. Its errors quote no value. */
export function parseEnvironment(text: string): Environment {
  const answer = parseJson(text);
  if (!isPlainObject(answer) || !Array.isArray(answer.propertySources)) {
    throw new Error("the answer is not a config server's: expected JSON with propertySources");
  }
  const sources = answer.propertySources.map(toSource);
  const values = sources.reduce((sum, { properties }) => sum + properties.length, 0);
  if (values > MAX_VALUES) throw new Error(`the answer holds more than ${MAX_VALUES} values`);
  return {
    commit: textOrNothing(answer.version),
    label: textOrNothing(answer.label),
    sources,
    hasValues: values > 0,
    text,
  };
}

/** Spring names a source after its repository's URL, password and all. */
export function withoutCredentials(text: string): string {
  return text.replace(/:\/\/[^\s/]*@/g, '://');
}

function parseJson(text: string): unknown {
  // JavaScript would round a long id, and print 1.0 as 1.
  const exact = (token: string) =>
    token.startsWith('"') || String(Number(token)) === token ? token : `"${token}"`;
  try {
    // Parsed as it came first, as the pattern is only quick on valid JSON.
    const answer: unknown = JSON.parse(text);
    const rewritten = text.replace(STRING_OR_NUMBER, exact);
    return rewritten === text ? answer : JSON.parse(rewritten);
  } catch {
    return undefined;
  }
}

function toSource(item: unknown): PropertySource {
  if (!isPlainObject(item) || typeof item.name !== 'string' || !isPlainObject(item.source)) {
    throw new Error('expected a name and a source in each of propertySources');
  }
  const name = withoutCredentials(item.name.slice(0, MAX_KEY_LENGTH));
  return {
    name,
    properties: Object.entries(item.source).map(([key, entry]) => toProperty(name, key, entry)),
  };
}

function toProperty(source: string, sentKey: string, entry: unknown): Property {
  if (sentKey.length > MAX_KEY_LENGTH) {
    throw new Error(`${source}: a key is longer than ${MAX_KEY_LENGTH} characters`);
  }
  const { value: sent, origin } = isPlainObject(entry) ? entry : { value: entry, origin: undefined };
  const value = toScalar(sent);
  if (value === undefined) throw new Error(`${source}: ${sentKey}: expected a single value`);

  const isUndecrypted = sentKey.startsWith(UNDECRYPTED) && value === '<n/a>';
  const key = isUndecrypted ? sentKey.slice(UNDECRYPTED.length) : sentKey;
  const path = parseKey(key);
  if (path.length > MAX_DEPTH) throw new Error(`${source}: a key has more than ${MAX_DEPTH} parts`);

  const text = String(value);
  const line = Number(LINE_OF_ORIGIN.exec(textOrNothing(origin) ?? '')?.[1] ?? 0);
  const place = { file: source.replace(/ \(document #\d+\)$/, ''), line };
  const property: Property = { key, path, value, text, place, remote: true };
  // Passing over either would leave a default, or a public ciphertext, in the place of a secret.
  if (isUndecrypted || text.startsWith('{cipher}')) {
    property.flaw = 'the config server did not decrypt this value; check its encrypt.key';
  }
  return property;
}

/** Servers flatten an empty list, an empty map and no value alike to empty text. */
function toScalar(sent: unknown): Exclude<Scalar, null> | undefined {
  if (typeof sent === 'string' || typeof sent === 'number' || typeof sent === 'boolean') return sent;
  return Object.keys(sent ?? {}).length === 0 ? '' : undefined;
}

function textOrNothing(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value.slice(-MAX_KEY_LENGTH) : undefined;
}
