// Which keys the short spelling has, read from the schema of its sections.
import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { relax, type Segment } from '../key.ts';
import { DATA } from '../sections/values.ts';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

type Definition = z.core.$ZodTypes['_zod']['def'];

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
  /** What stands here is the user's own data, whose names are kept as they were written. */
  isData?: boolean;
}

/**
 * What a schema takes as its input. Going by its JSON Schema would add a tenth of a second to each start.
 * Sections share most of their parts, and `known` lets their shapes do so too.
 */
export function shapeOf(schema: z.core.$ZodType, known = new Map<z.core.$ZodType, Shape>()): Shape {
  const shape = known.get(schema) ?? readShape(schema, (part) => shapeOf(part, known));
  known.set(schema, shape);
  return shape;
}

function readShape(schema: z.core.$ZodType, of: (part: z.core.$ZodType) => Shape): Shape {
  const meta = z.globalRegistry.get(schema);
  if (meta?.$comment === DATA) return { isFree: true, isData: true };
  // The forms of a `scalar`.
  if (meta?.anyOf) return { isValue: true };
  const { def } = schema as unknown as { def: Definition };
  if ('innerType' in def) return of(def.innerType);
  switch (def.type) {
    case 'pipe':
      return of(def.in instanceof z.ZodTransform ? def.out : def.in);
    case 'union':
      return Object.assign({}, ...def.options.map(of)) as Shape;
    case 'object': {
      const fields = Object.entries<z.core.$ZodType>(def.shape).map(
        ([name, field]) => [relax(name), { name, shape: of(field) }] as const,
      );
      return { fields: new Map(fields) };
    }
    case 'record':
      return { entries: of(def.valueType) };
    case 'array':
      return { items: of(def.element) };
    case 'unknown':
    case 'any':
      return { isFree: true };
    default:
      return { isValue: true };
  }
}

export type Located =
  /** `path` has the short spelling's own names, but for its last `free` segments. */
  | { isKnown: true; path: Segment[]; shape: Shape; free?: number }
  /** The segment at `depth` has no place in `parent`. */
  | { isKnown: false; depth: number; parent: Shape };

export function locate(root: Shape, written: readonly Segment[]): Located {
  const path: Segment[] = [];
  let shape = root;
  for (const [depth, segment] of written.entries()) {
    const field = shape.fields?.get(relax(segment));
    if (shape.isFree) {
      return { isKnown: true, path: path.concat(written.slice(depth)), shape, free: written.length - depth };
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
export function shortKeyPatterns(shape: Shape, path: string[] = []): string[] {
  const children = Array.from(shape.fields?.values() ?? []);
  if (shape.entries) children.push({ name: '{name}', shape: shape.entries });
  // Not under a route, where ROUTES_USER_METADATA_URL is the url of `user-metadata`.
  if (shape.isData && path[0] !== 'routes') children.push({ name: '{name}', shape: { isValue: true } });
  const below = children.flatMap((child) => shortKeyPatterns(child.shape, [...path, child.name]));
  return shape.isValue || shape.items || shape.isFree ? [...below, path.join('.')] : below;
}
