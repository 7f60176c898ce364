// The kinds of value that sections are made of. Each reads text too, as .properties files, placeholders
// and the environment give nothing else.
import { z } from 'zod';
import { type Folder, pathOfResource } from '../folder.ts';
import { relax } from '../key.ts';
import { parseFlag, splitCommas, type Scalar } from '../property.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const ANY_SCALAR: JsonSchema = { anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] };
const PLACEHOLDER: JsonSchema = { type: 'string', pattern: '\\$\\{' };
const NOTHING: JsonSchema = { type: 'null' };

/**
 * A single value. `parse` gets its text and returns undefined to refuse it, `expected` finishes the sentence
 * "expected …", and `forms` are what an editor should accept.
 */
export function scalar<T>(expected: string, parse: (text: string) => T | undefined, forms = [ANY_SCALAR]) {
  return z
    .unknown()
    .transform((input, context) => {
      const isScalar = input === null || (typeof input !== 'object' && input !== undefined);
      const value = isScalar ? parse(String((input as Scalar) ?? '')) : undefined;
      if (value !== undefined) return value;
      const issue = { input, message: `expected ${expected}` };
      context.issues.push(
        isScalar
          ? { ...issue, code: 'custom', params: { quote: true } }
          : { ...issue, code: 'invalid_type', expected: 'string' },
      );
      return z.NEVER;
    })
    .meta({ anyOf: [...forms, PLACEHOLDER] });
}

/** Like `scalar`, without the spaces that .properties files leave around a value. */
export function trimmed<T>(expected: string, parse: (text: string) => T | undefined, forms?: JsonSchema[]) {
  return scalar(expected, (text) => parse(text.trim()), forms);
}

export function matching(expected: string, pattern: RegExp) {
  return trimmed(expected, (text) => (pattern.test(text) ? text : undefined));
}

/** Marks `data` in a JSON Schema. */
export const DATA = 'data';

/** Any value, for a user's own code. Unlike in other keys, a dot in a name below it does not nest. */
export const data = z.unknown().meta({ $comment: DATA });

export const text = scalar('text', (value) => value, [ANY_SCALAR, NOTHING]);

export const flag = scalar('true or false', parseFlag, [
  { type: 'boolean' },
  { enum: ['true', 'false', 'on', 'off', 'yes', 'no', 0, 1] },
]);

/** A section that `true` switches on with its defaults. */
export function switchedOn<T extends z.ZodObject>(section: T) {
  const parse = (value: string) => (parseFlag(value) ? section.parse({}) : undefined);
  return z.union([section, trimmed('true, or keys below it', parse, [{ enum: [true, 'true'] }])]);
}

/** The same, for one that `false` switches off. */
export function switchable<T extends z.ZodObject>(section: T) {
  const parse = (value: string) => parseFlag(value) && section.parse({});
  return z.union([section, trimmed('true, false, or keys below it', parse, [{ type: 'boolean' }])]);
}

export function integer(min: number, max: number, what = 'a whole number') {
  return trimmed(
    `${what} from ${min} to ${max}`,
    (value) => (/^[-+]?\d+$/.test(value) && +value >= min && +value <= max ? Number(value) : undefined),
    [
      { type: 'integer', minimum: min, maximum: max },
      { type: 'string', pattern: '^\\d+$' },
    ],
  );
}

export const port = integer(0, 65535, 'a port');

export function oneOf<const T extends string>(...choices: T[]) {
  const parse = (value: string) => choices.find((choice) => relax(choice) === relax(value));
  return trimmed(`one of ${choices.join(', ')}`, parse, [{ enum: choices }]);
}

/** A number with a unit. A bare number has the unit that is worth 1. */
function quantity(expected: string, units: Record<string, number>, max: number) {
  const names = Object.keys(units);
  const pattern = new RegExp(`^(\\d+(?:\\.\\d+)?) ?(${names.join('|')})?$`, 'i');
  const factors = new Map(names.map((name) => [name.toLowerCase(), units[name]]));
  const parse = (value: string) => {
    const [, amount, unit = ''] = pattern.exec(value) ?? [];
    // Without a unit, 1.500 is more likely a thousands separator than a fraction.
    if (unit === '' && /\.(?!0$)/.test(amount ?? '')) return undefined;
    const total = Math.round(Number(amount) * (factors.get(unit.toLowerCase()) ?? 1));
    return total >= 1 && total <= max ? total : undefined;
  };
  return trimmed(expected, parse, [
    { type: 'integer', minimum: 1 },
    { type: 'string', pattern: pattern.source },
  ]);
}

const TIME_UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** In milliseconds. The longest is what a Node.js timer can wait. */
export const duration = quantity(
  'a duration such as 500ms, 2s or 5m, from 1ms to 24d',
  TIME_UNITS,
  2 ** 31 - 1,
);

/** A duration that no timer waits for. */
export const period = quantity(
  'a duration such as 30s or 1d, from 1ms to 366d',
  TIME_UNITS,
  366 * TIME_UNITS.d,
);

/** In bytes. A KB is 1024 bytes, as in Spring and nginx. */
export const size = quantity(
  'a size such as 16KB, 10MB or 1GB',
  { B: 1, KB: 2 ** 10, MB: 2 ** 20, GB: 2 ** 30, TB: 2 ** 40, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 },
  Number.MAX_SAFE_INTEGER,
);

export const regex = scalar('a JavaScript regular expression', (source) => {
  try {
    return source !== '' && new RegExp(source) ? source : undefined;
  } catch {
    return undefined;
  }
});

/** An absolute path. A relative one starts at `folder`, where the configuration file is. */
export function filePath(folder: Folder) {
  return trimmed("a file's path", (value) => (value ? folder.resolve(pathOfResource(value)) : undefined));
}

/** A YAML list, or one text with commas. Without a value, the list is empty. */
export function list<T extends z.ZodType>(item: T) {
  const items = z.array(item);
  return z.union([
    items,
    scalar('a list', splitCommas, [ANY_SCALAR, NOTHING]).pipe(items as z.ZodType<z.output<T>[], string[]>),
  ]);
}

/** An empty list is refused: it is more likely an unset variable than a wish to check nothing. */
export function filledList<T extends z.ZodType>(item: T) {
  return list(item).refine((items) => items.length > 0, 'expected at least one item');
}
