import { formatKey, relax, shownKey, type Segment } from '../key.ts';
import type { Problem } from '../problem.ts';
import type { Property } from '../property.ts';
import { closestName, fieldNames, type Shape } from './shape.ts';

/** Says why the segment at `depth` of a property's key has no place in `parent`. */
export function unknownKeyProblem(property: Property, depth: number, parent: Shape): Problem {
  const segment = property.path[depth] ?? '';
  const isMisplaced = typeof segment === 'number' || !parent.fields;
  const end = isMisplaced ? depth : depth + 1;
  const place = { file: property.place.file, line: property.lines?.[end - 1] ?? property.place.line };
  const key = shownKey(formatKey(property.path.slice(0, end)));
  return { place, key, message: isMisplaced ? expectation(parent) : explain(segment, parent) };
}

function expectation({ fields, entries, items }: Shape): string {
  if (fields ?? entries) return 'expected keys below it, not a list';
  return items ? 'expected a list' : 'expected a single value';
}

function explain(segment: Segment, parent: Shape): string {
  const names = fieldNames(parent);
  const suggestion = closestName(segment, names);
  if (/[:=：]/.test(String(segment))) return 'unknown key; a key needs a colon and a space after it';
  if (/^\s/.test(relax(segment))) return 'unknown key; it is indented with something other than plain spaces';
  return suggestion
    ? `unknown key; did you mean "${suggestion}"?`
    : `unknown key; expected one of ${names.join(', ')}`;
}
