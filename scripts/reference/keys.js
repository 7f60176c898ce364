import { keyOf } from './key-tree.js';
import { code, linkTo, page, plain, table } from './markdown.js';

/** A section with more keys than this gets a heading, and a smaller one stays in its parent's table. */
const INLINE_KEYS = 4;
/** The sections that most files have come first. Of two with the same keys, the earlier one lists them. */
const FIRST = ['routes', 'routing', 'serviceDefaults', 'services', 'urlDefaults', 'server'];

export function keysPage(vocabulary) {
  const rank = ({ name }) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  const top = keyOf('', vocabulary.jsonSchema()).fields.toSorted((a, b) => rank(a) - rank(b));
  const sections = top.filter(({ fields }) => fields.length > 0);
  const headings = new Headings(sections);
  const spellings = vocabulary.rules.filter(({ shortKey }) => shortKey);
  const springTable = (keys) => springSpellings(spellings, keys);
  return page('Keys', 'the schema', [
    'These are all the keys of `routes.yml`. [Configuration](configuration.md) says how to write durations, sizes and lists, and where else a value may come from. `<name>` stands for a name that you choose, and `[]` for an item of a list.',
    table(
      HEADS,
      top.map((key) => row(key, key.fields.length > 0 ? linkTo(code(key.name)) : code(key.name))),
    ),
    ...springTable(top.filter((key) => !sections.includes(key))),
    ...sections.flatMap((key) => {
      return [...chapter(key, key.name, headings).flat(), ...springTable([key])];
    }),
  ]);
}

const HEADS = ['Key', 'Type', 'Default', 'Meaning'];
const sizeOf = ({ fields }) => fields.reduce((sum, field) => sum + 1 + sizeOf(field), 0);
const shapeOf = (value) => JSON.stringify(value);

/** Decides where each set of keys is listed: at the place nearest to the top. */
class Headings {
  #pathByShape = new Map();
  #listed = [];

  constructor(sections) {
    const queue = sections.map((key) => ({ key, path: key.name }));
    for (const { key, path } of queue) {
      if (this.homeOf(key)) continue;
      this.#pathByShape.set(shapeOf(key.fields), path);
      this.#listed.push({ key, path });
      const large = key.fields.filter((field) => sizeOf(field) > INLINE_KEYS);
      queue.push(...large.map((field) => ({ key: field, path: `${path}${key.inner}.${field.name}` })));
    }
  }

  homeOf(key) {
    return this.#pathByShape.get(shapeOf(key.fields));
  }

  /** An earlier section that has most of this one's keys, and those keys. */
  relativeOf(key) {
    for (const { key: other, path } of this.#listed) {
      if (other === key) break;
      const shapes = new Set(other.fields.map(shapeOf));
      const shared = key.fields.filter((field) => shapes.has(shapeOf(field)));
      if (shared.length > Math.max(INLINE_KEYS, key.fields.length / 2)) return { path, shared };
    }
    return undefined;
  }
}

/** The parts of a section's text, and then those of each section below it. */
function chapter(key, path, headings) {
  const opening = [`${path.includes('.') ? '###' : '##'} ${code(path)}`, plain(key.description)];
  const home = headings.homeOf(key);
  if (home !== path) return [[...opening, `It takes the keys of ${linkTo(code(home))}.`]];

  const { path: relative, shared = [] } = headings.relativeOf(key) ?? {};
  const below = [];
  const rowsOf = (field, name) => {
    const fieldPath = `${path}${key.inner}.${name}`;
    if (sizeOf(field) <= INLINE_KEYS) {
      const inner = field.fields.flatMap((one) => rowsOf(one, `${name}${field.inner}.${one.name}`));
      return [row(field, code(name)), ...inner];
    }
    const fieldHome = headings.homeOf(field);
    if (fieldHome !== fieldPath)
      return [row(field, code(name), `It takes the keys of ${linkTo(code(fieldHome))}.`)];
    below.push(...chapter(field, fieldPath, headings));
    return [row(field, linkTo(code(fieldPath), code(name)))];
  };
  const rows = key.fields.filter((one) => !shared.includes(one)).flatMap((one) => rowsOf(one, one.name));
  const notes = [
    key.inner && `These keys stand under ${code(path + key.inner)}.`,
    relative &&
      `It takes these keys of ${linkTo(code(relative))}: ${shared.map(({ name }) => code(name)).join(', ')}.`,
  ];
  return [[...opening, notes.filter(Boolean).join(' '), table(HEADS, rows)], ...below];
}

function row({ type, preset, description, isRequired }, label, note) {
  const meaning = [plain(description), note].filter(Boolean).join(' ');
  return [label, type, preset === undefined && isRequired ? 'required' : presetOf(preset), meaning];
}

function presetOf(value) {
  if (value === undefined || value === '') return '';
  if (Array.isArray(value)) return value.map(presetOf).join(', ');
  if (typeof value !== 'object') return code(value);
  return Object.keys(value ?? {}).length > 0 ? code(JSON.stringify(value)) : '';
}

function springSpellings(rules, keys) {
  const named = (pattern) => code(pattern.replace(/\.\{index\}/g, '[]').replace(/\{(\w+)\}/g, '<$1>'));
  const own = rules.filter(({ shortKey }) => keys.some(({ name }) => name === shortKey.split(/[.[]/)[0]));
  const patterns = new Map();
  for (const { shortKey, pattern } of own) {
    const key = named(pattern.endsWith('.**') ? `${shortKey}.**` : shortKey);
    patterns.set(key, new Set(patterns.get(key)).add(named(pattern)));
  }
  const rows = Array.from(patterns, ([key, spellings]) => [key, [...spellings].join(', ')]);
  return [table(['Key', "Spring's spelling"], rows)];
}
