// From the variants' full settings to YAML documents that override one another.
import { isDeepStrictEqual } from 'node:util';
import { Document, isScalar, visit } from 'yaml';
import type { ShortTree } from '../short/tree.ts';
import type { Leaf, Leaves } from './leaves.ts';
import type { ShortVariant } from './variant.ts';
import { type Condition, noneOf } from './variants.ts';

/** The longest list, in characters, that is written on one line. */
const SHORT_LIST = 70;

interface Part {
  condition?: Condition;
  leaves: Leaf[];
}

export function printDocuments(base: ShortVariant, variants: ShortVariant[]): string {
  const parts = [...baseParts(base, variants), ...variants.map((variant) => overlay(variant, base.leaves))];
  return parts
    .filter(({ leaves }, index) => index === 0 || leaves.length > 0)
    .map(print)
    .join('---\n');
}

/** A later document cannot unset a key, so one that a profile does away with applies only without it. */
function baseParts(base: ShortVariant, variants: ShortVariant[]): Part[] {
  const lacking = variants.map(({ condition, leaves }) => ({ condition, lacks: lackOf(leaves) }));
  const parts = new Map<string | undefined, Part>([[undefined, { leaves: [] }]]);
  for (const leaf of base.leaves.values()) {
    const others = lacking.filter(({ lacks }) => lacks(leaf)).flatMap(({ condition }) => condition ?? []);
    const condition = others.length > 0 ? noneOf(others) : undefined;
    const part = parts.get(condition?.text) ?? { condition, leaves: [] };
    parts.set(condition?.text, part);
    part.leaves.push(leaf);
  }
  return [...parts.values()];
}

/** Says whether `leaves` have nothing at a key, above it or below it. */
function lackOf(leaves: Leaves): (leaf: Leaf) => boolean {
  const trail = ({ path }: Leaf) => path.map((_, depth) => path.slice(0, depth + 1).join('.'));
  const reached = new Set([...leaves.values()].flatMap(trail));
  return (leaf) => !reached.has(leaf.path.join('.')) && !trail(leaf).some((key) => leaves.has(key));
}

/** What a variant itself sets stays even where the base has the same, as it may outrank another variant. */
function overlay({ condition, own, leaves }: ShortVariant, base: Leaves): Part {
  const written = new Set(own.flatMap(({ properties }) => properties));
  const isOwn = ([key, { origin, value }]: [string, Leaf]) =>
    (origin && written.has(origin)) || !isDeepStrictEqual(value, base.get(key)?.value);
  return { condition, leaves: [...leaves].filter(isOwn).map(([, leaf]) => leaf) };
}

function print({ condition, leaves }: Part): string {
  const tree: ShortTree = new Map(condition ? [[condition.key, condition.text]] : []);
  for (const { path, value } of leaves) {
    const parent = path.slice(0, -1).reduce((map, name) => {
      if (!(map.get(name) instanceof Map)) map.set(name, new Map());
      return map.get(name) as ShortTree;
    }, tree);
    parent.set(path.at(-1) ?? '', value);
  }
  const document = new Document(tree, { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar) && list.items.join(', ').length <= SHORT_LIST;
    },
  });
  return document.toString({
    lineWidth: 0,
    blockQuote: false,
    singleQuote: true,
    flowCollectionPadding: false,
  });
}
