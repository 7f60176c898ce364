// Checks settings with a plugin's Standard Schema.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { relax, type Segment } from '../../../config/key.ts';
import { parseFlag, splitCommas } from '../../../config/property.ts';
import { closestName } from '../../../config/short/shape.ts';
import { isPlainObject } from '../../../runtime/objects.ts';

export interface Issue {
  path: Segment[];
  message: string;
}

interface JsonSchema {
  properties?: Record<string, JsonSchema>;
  additionalProperties?: JsonSchema | boolean;
  items?: JsonSchema;
}

/** Tells whether the value at a path could only be given as text, as in a variable or a .properties file. */
export type IsText = (path: Segment[]) => boolean;

const jsonSchemas = new WeakMap<StandardSchemaV1, JsonSchema | undefined>();

export async function checkSettings(
  schema: StandardSchemaV1 | undefined,
  given: unknown,
  isText: IsText,
): Promise<{ value: unknown; issues: Issue[] }> {
  if (!schema) return { value: structuredClone(given), issues: [] };
  const unknownKeys: Issue[] = [];
  const written = new Map<string, Segment[]>();
  let input = withKnownNames(given, jsonSchemaOf(schema), [], [], { unknownKeys, written });
  const asWritten = (path: Segment[]) => written.get(JSON.stringify(path)) ?? path;
  let result = await validate(schema, input);
  const tried = new Set<string>();
  for (let issue; (issue = result.issues.find(({ path }) => !tried.has(JSON.stringify(path))));) {
    const { path } = issue;
    tried.add(JSON.stringify(path));
    const text = valueAt(input, path);
    if (typeof text !== 'string' || !isText(asWritten(path))) continue;
    for (const meaning of meaningsOf(text)) {
      const changed = withValue(input, path, meaning);
      const other = await validate(schema, changed);
      if (other.issues.some((each) => JSON.stringify(each.path) === JSON.stringify(path))) continue;
      [input, result] = [changed, other];
      break;
    }
  }
  const issues = result.issues.map(({ path, message }) => ({ path: asWritten(path), message }));
  return { value: result.value, issues: [...unknownKeys, ...issues] };
}

async function validate(schema: StandardSchemaV1, input: unknown) {
  const result = await schema['~standard'].validate(structuredClone(input));
  if (!result.issues) return { value: result.value, issues: [] };
  const segmentOf = (key: PropertyKey) => (typeof key === 'number' ? key : String(key));
  const issues = Array.from(result.issues, ({ path = [], message }): Issue => ({
    path: Array.from(path, (part) => segmentOf(typeof part === 'object' ? part.key : part)),
    message,
  }));
  return { value: undefined, issues };
}

function meaningsOf(text: string): unknown[] {
  const number = /^\s*[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?\s*$/i.test(text) ? Number(text) : undefined;
  return [number, parseFlag(text), splitCommas(text)].filter((meaning) => meaning !== undefined);
}

/** Not every library can give one. */
function jsonSchemaOf(schema: StandardSchemaV1): JsonSchema | undefined {
  if (jsonSchemas.has(schema)) return jsonSchemas.get(schema);
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    jsonSchemas.set(
      schema,
      jsonSchema?.input({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } }),
    );
  } catch {
    jsonSchemas.set(schema, undefined);
  }
  return jsonSchemas.get(schema);
}

/**
 * Reads `per-day` as `perDay`, as the rest of the file does, and notes the names that the schema lacks.
 * Most libraries drop those in silence, so a slip would leave a default in force.
 */
function withKnownNames(
  value: unknown,
  schema: JsonSchema | undefined,
  path: Segment[],
  writtenPath: Segment[],
  notes: { unknownKeys: Issue[]; written: Map<string, Segment[]> },
): unknown {
  notes.written.set(JSON.stringify(path), writtenPath);
  const inner = (item: unknown, part: JsonSchema | undefined, name: Segment, written = name) =>
    withKnownNames(item, part, [...path, name], [...writtenPath, written], notes);
  if (Array.isArray(value)) return value.map((item, index) => inner(item, schema?.items, index));
  if (!isPlainObject(value)) return value;
  const { properties, additionalProperties: others } = schema ?? {};
  const names = Object.keys(properties ?? {});
  const entries = Object.entries(others || !properties ? value : nested(value, names)).flatMap(
    ([written, item]) => {
      const name = names.includes(written) ? written : names.find((each) => relax(each) === relax(written));
      if (name !== undefined) return [[name, inner(item, properties?.[name], name, written)]];
      if (!properties || others)
        return [[written, inner(item, typeof others === 'object' ? others : undefined, written)]];
      const meant = closestName(written, names);
      const hint = meant
        ? `did you mean "${meant}"?`
        : `expected ${names.length > 0 ? `one of ${names.join(', ')}` : 'none'}`;
      notes.unknownKeys.push({ path: [...writtenPath, written], message: `unknown key; ${hint}` });
      return [];
    },
  );
  return Object.fromEntries(entries);
}

/** Reads `db.port` as `port` under `db`, where the schema has no such name. */
function nested(value: Record<string, unknown>, names: string[]): Record<string, unknown> {
  const result = new Map(Object.entries(value));
  for (const [name, item] of Object.entries(value)) {
    const [, first = '', rest = ''] = /^([^.]+)\.(.+)$/s.exec(name) ?? [];
    const earlier = result.get(first) ?? {};
    if (!rest || names.includes(name) || !isPlainObject(earlier)) continue;
    result.set(first, { ...earlier, [rest]: item }).delete(name);
  }
  return Object.fromEntries(result);
}

function valueAt(root: unknown, path: Segment[]): unknown {
  return path.reduce(
    (value, segment) => (value as Record<Segment, unknown> | null | undefined)?.[segment],
    root,
  );
}

function withValue(root: unknown, [first, ...rest]: Segment[], value: unknown): unknown {
  if (first === undefined) return value;
  const changed = withValue(valueAt(root, [first]), rest, value);
  return Array.isArray(root) ? root.with(Number(first), changed) : { ...(root as object), [first]: changed };
}
