// Reads the JSON Schema as a tree of keys, each with its type in words.
import { code } from './markdown.js';

/**
 * `fields` are the keys below this one, and `inner` is what stands between its name and theirs:
 * `.<name>` in a map, or `[]` in a list.
 */
export function keyOf(name, schema, isRequired = false) {
  const { section, inner = '' } = sectionIn(schema) ?? {};
  const fields = Object.entries(section?.properties ?? {}).map(([field, below]) =>
    keyOf(field, below, section.required?.includes(field)),
  );
  const { description, default: preset } = schema;
  return { name, type: typeOf(schema), preset, description, isRequired, inner, fields };
}

const formsOf = (schema) => (schema.anyOf ? schema.anyOf.flatMap(formsOf) : [schema]);

function sectionIn(schema) {
  const forms = formsOf(schema);
  const section = forms.find(({ properties }) => properties);
  if (section) return { section };
  for (const { items, additionalProperties: entries } of forms) {
    const below = (items ?? entries) && sectionIn(items ?? entries);
    if (below) return { ...below, inner: (items ? '[]' : '.<name>') + (below.inner ?? '') };
  }
  return undefined;
}

function typeOf(schema) {
  let words = [...new Set(formsOf(schema).flatMap(wordsFor))];
  // These also take a bare number, and a list also takes a text with commas.
  if (words.includes('duration') || words.includes('size'))
    words = words.filter((one) => one !== 'number from 1');
  if (words.some((one) => one.startsWith('list'))) words = words.filter((one) => one !== 'text');
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} or ${words.at(-1)}` : words[0];
}

function wordsFor(form) {
  const { type, pattern, minimum, maximum } = form;
  if (form.properties) return ['section'];
  if (form.items) return [holding('list', form.items)];
  if (type === 'object') return [holding('map', form.additionalProperties)];
  if (form.enum) return form.enum.includes('yes') ? [] : form.enum.map(code);
  if (pattern?.includes('(ms|')) return ['duration'];
  if (pattern?.includes('KB')) return ['size'];
  if (pattern || type === 'null') return [];
  if (type === 'boolean') return ['boolean'];
  if (type !== 'integer' && type !== 'number') return [type ? 'text' : 'anything'];
  if (maximum === 65_535 && minimum <= 1) return ['port'];
  if (minimum === undefined) return ['number'];
  return [
    maximum === undefined || maximum >= 2 ** 31 - 1 ? `number from ${minimum}` : `${minimum} to ${maximum}`,
  ];
}

function holding(kind, schema) {
  const type = typeOf(schema);
  if (type === 'text' || type === 'anything') return kind;
  if (/^\d/.test(type)) return `${kind} of numbers, ${type}`;
  return /^[a-z]+$/.test(type)
    ? `${kind} of ${type}s`
    : `${kind}, each a ${type.startsWith('`') ? `choice of ${type}` : type}`;
}
