import { isDeepStrictEqual } from 'node:util';
import type { Directive } from '../syntax/parse.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import type { Statement } from './layout.ts';
import { type Locate, type Position, type Section, sectionOf } from './section.ts';

/** One field of a form, and the directives that stand for it. */
export interface Field<Value> {
  select: (section: Section) => Directive[];
  read: (selected: Directive[]) => Value;
  write: (value: Value, selected: Directive[]) => Statement[];
  position?: Position;
}

export type Fields<Form> = { [Key in keyof Form]: Field<Form[Key]> };

export function readFields<Form>(fields: Fields<Form>, section: Section): Form {
  const values = keysOf(fields).map((key) => [key, fields[key].read(fields[key].select(section))]);
  return Object.fromEntries(values) as Form;
}

/** The body of a new block. */
export function writeFields<Form>(fields: Fields<Form>, values: Partial<Form>): Statement[] {
  return keysOf(fields).flatMap((key) => {
    const value = values[key];
    return value === undefined ? [] : fields[key].write(value, []);
  });
}

/** A field that comes back as it was read is not written, so a form can send all that it holds. */
export function updateFields<Form>(
  tree: ConfigTree,
  locate: Locate,
  fields: Fields<Form>,
  values: Partial<Form>,
): ConfigTree {
  const given = keysOf(fields).filter((key) => values[key] !== undefined);
  if (given.length === 0) return tree;
  const before = readFields(fields, sectionOf(tree, locate));
  let changed = tree;
  for (const key of given) {
    const value = values[key];
    if (value === undefined || isDeepStrictEqual(value, before[key])) continue;
    const { select, write, position } = fields[key];
    const section = sectionOf(changed, locate);
    const selected = select(section);
    changed = section.replace(selected, write(value, selected), position);
  }
  return changed;
}

export function named(...names: string[]): (section: Section) => Directive[] {
  return ({ children }) => children.filter(({ name, block }) => names.includes(name) && !block);
}

/** The first argument of the first such directive. Its other arguments, such as a log's format, stay. */
export function textField(name: string): Field<string | null> {
  return {
    select: (section) => named(name)(section).slice(0, 1),
    read: ([directive]) => directive?.args[0] ?? null,
    write(value, [old]) {
      if (value === null) return [];
      return [[name, value, ...(old && value !== 'off' ? old.args.slice(1) : [])]];
    },
  };
}

export function numberField(name: string): Field<number | null> {
  return converted(textField(name), (text) => (/^\d+$/.test(text) ? Number(text) : null), String);
}

export function switchField(name: string): Field<boolean | null> {
  return converted(
    textField(name),
    (text) => text.toLowerCase() !== 'off',
    (on) => (on ? 'on' : 'off'),
  );
}

/** The arguments of all such directives. */
export function listField(name: string): Field<string[]> {
  return {
    select: named(name),
    read: (selected) => selected.flatMap(({ args }) => args),
    write: (values) => (values.length > 0 ? [[name, ...values]] : []),
  };
}

/** One directive for each item. An item that was there before keeps its own spelling. */
export function itemsField<Item>(
  select: Field<Item[]>['select'],
  read: (args: string[]) => Item,
  write: (item: Item) => string[],
): Field<Item[]> {
  return {
    select,
    read: (selected) => selected.map(({ args }) => read(args)),
    write(items, selected) {
      const spellings = new Map(
        selected.map(({ name, args }) => [JSON.stringify(write(read(args))), [name, ...args]]),
      );
      return items.map((item) => spellings.get(JSON.stringify(write(item))) ?? write(item));
    },
  };
}

function converted<Value>(
  field: Field<string | null>,
  fromText: (text: string) => Value | null,
  toText: (value: Value) => string,
): Field<Value | null> {
  return {
    select: field.select,
    read(selected) {
      const text = field.read(selected);
      return text === null ? null : fromText(text);
    },
    write: (value, selected) => field.write(value === null ? null : toText(value), selected),
  };
}

function keysOf<Form>(fields: Fields<Form>): (keyof Form)[] {
  return Object.keys(fields) as (keyof Form)[];
}
