// Which keys the short spelling has, read from the JSON Schema of its sections.
import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { relax, type Segment } from '../key.ts';
import { shortSpelling } from '../sections/index.ts';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

export interface Shape {
  /** Fixed keys, by relaxed name. */
  fields?: Map<string, { name: string; shape: Shape }>;
  /** What a map holds under the names that the user picks. */
  entries?: Shape;
  items?: Shape;
  /** A single value may stand here. */
  isValue?: boolean;
  /** Anything may stand here. */
  isFree?: boolean;
}

export function shortJsonSchema(): JsonSchema {
  return z.toJSONSchema(shortSpelling('.'), { io: 'input', target: 'draft-7' });
}

export const ROOT: Shape = shapeOf(shortJsonSchema());

function shapeOf(schema: JsonSchema): Shape {
  const { anyOf, properties, additionalProperties, items, type } = schema;
  if (anyOf) return Object.assign({}, ...anyOf.map(shapeOf)) as Shape;
  if (properties) {
    const fields = Object.entries(properties).map(
      ([name, field]) => [relax(name), { name, shape: shapeOf(field as JsonSchema) }] as const,
    );
    return { fields: new Map(fields) };
  }
  if (type === 'object') return { entries: shapeOf(additionalProperties as JsonSchema) };
  if (type === 'array') return { items: shapeOf(items as JsonSchema) };
  return type || schema.enum ? { isValue: true } : { isFree: true };
}

export type Located =
  /** `path` has the short spelling's own names. */
  | { isKnown: true; path: Segment[]; shape: Shape }
  /** The segment at `depth` has no place in `parent`. */
  | { isKnown: false; depth: number; parent: Shape };

export function locate(written: readonly Segment[]): Located {
  const path: Segment[] = [];
  let shape = ROOT;
  for (const [depth, segment] of written.entries()) {
    const field = shape.fields?.get(relax(segment));
    if (shape.isFree) {
      path.push(segment);
    } else if (field) {
      path.push(field.name);
      shape = field.shape;
    } else if (shape.items && /^\d+$/.test(String(segment))) {
      path.push(Number(segment));
      shape = shape.items;
    } else if (shape.entries && typeof segment === 'string') {
      const rest = written.slice(depth);
      shape = shape.entries;
      // As in Spring, a map of single values takes the rest of the key, dots and all.
      if (isPlainValue(shape) && rest.every((part) => typeof part === 'string')) {
        return { isKnown: true, path: [...path, rest.join('.')], shape };
      }
      path.push(segment);
    } else {
      return { isKnown: false, depth, parent: shape };
    }
  }
  return { isKnown: true, path, shape };
}

function isPlainValue({ fields, entries, items, isFree }: Shape): boolean {
  return !fields && !entries && !items && !isFree;
}

export function fieldNames({ fields }: Shape): string[] {
  return Array.from(fields?.values() ?? [], ({ name }) => name);
}

/** The name that `written` is most likely a slip for. */
export function closestName(written: Segment, names: string[]): string | undefined {
  const word = relax(written);
  const letters = (name: string) => [...name].sort().join('');
  // Swapped letters count as one slip.
  const slips = (name: string) => (letters(name) === letters(word) ? 1 : distance(name, word));
  return names
    .map((name) => ({ name, slips: slips(relax(name)) }))
    .filter((candidate) => candidate.slips <= (word.length > 5 ? 2 : 1))
    .sort((a, b) => a.slips - b.slips)[0]?.name;
}

/** Every key that takes a value or a list, as a pattern such as `routes.{name}.path`. */
export function shortKeyPatterns(shape = ROOT, path: string[] = []): string[] {
  const children = Array.from(shape.fields?.values() ?? []);
  if (shape.entries) children.push({ name: '{name}', shape: shape.entries });
  const below = children.flatMap((child) => shortKeyPatterns(child.shape, [...path, child.name]));
  return shape.isValue || shape.items || shape.isFree ? [...below, path.join('.')] : below;
}
