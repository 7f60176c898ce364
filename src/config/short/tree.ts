import { formatKey, type Segment } from '../key.ts';
import { formatPlace, problemAt, type Findings, type Place } from '../problem.ts';
import type { Property, Scalar } from '../property.ts';
import { cutOffReason } from './cut-off.ts';
import type { Shape } from './shape.ts';

/** One value under its key in the short spelling. */
export interface Setting {
  path: Segment[];
  shape: Shape;
  value: Scalar;
  /** What the user wrote. */
  property: Property;
  /** A higher rank overrides a lower. */
  rank: number;
}

/** The short spelling as data. Its maps are Maps, as objects would put keys like `404` first. */
export type ShortValue = Scalar | ShortValue[] | ShortTree;
export type ShortTree = Map<string, ShortValue>;

export interface TreeNode {
  /** The first of the highest-ranking settings at or below this node. */
  origin: Setting;
  own?: Setting;
  children?: Map<Segment, TreeNode>;
}

/** Merges settings: maps key by key, in the order first seen, and lists whole. */
export class SettingTree {
  readonly #top = new Map<Segment, TreeNode>();
  readonly #findings: Findings;

  constructor(settings: Setting[], findings: Findings) {
    this.#findings = findings;
    for (const setting of settings) this.#insert(setting);
  }

  /** The nodes along `path`, as far as it exists. */
  trail(path: readonly PropertyKey[]): TreeNode[] {
    const nodes: TreeNode[] = [];
    let children: Map<Segment, TreeNode> | undefined = this.#top;
    for (const segment of path) {
      const node: TreeNode | undefined = children?.get(segment as Segment);
      if (!node) break;
      nodes.push(node);
      children = node.children;
    }
    return nodes;
  }

  /** The winning values. Reports those that cannot be used. */
  toShortTree(): ShortTree {
    return this.#toMap(this.#top);
  }

  #insert(setting: Setting): void {
    let siblings = this.#top;
    for (const [depth, segment] of setting.path.entries()) {
      const node = siblings.get(segment) ?? { origin: setting };
      siblings.set(segment, node);
      const next = setting.path[depth + 1];
      const isList = typeof next === 'number' || (next === undefined && setting.shape.items);
      if (isList && setting.rank < node.origin.rank) return;
      if (setting.rank > node.origin.rank) {
        node.origin = setting;
        if (isList) node.own = node.children = undefined;
      }
      if (next === undefined) this.#assign(node, setting);
      else siblings = node.children ??= new Map<Segment, TreeNode>();
    }
  }

  #assign(node: TreeNode, setting: Setting): void {
    const { own } = node;
    if (own && own.rank > setting.rank) return;
    if (own?.rank === setting.rank && own.value !== setting.value && Number.isFinite(setting.rank)) {
      const message = `overrides ${own.property.key} at ${formatPlace(own.property.place)}`;
      this.#findings.warnings.push(problemAt(setting.property, message));
    }
    node.own = setting;
  }

  #toValue(node: TreeNode): ShortValue {
    const { own, children } = node;
    if (!children) return this.#toLeaf(own ?? node.origin);
    if (own && own.value !== null && own.value !== '') return this.#reconcile(own, children);
    return this.#toCollection(children);
  }

  #toCollection(children: Map<Segment, TreeNode>): ShortValue {
    const isList = [...children.keys()].every((segment) => typeof segment === 'number');
    return isList ? this.#toList(children) : this.#toMap(children);
  }

  /** For a key that has both a value and keys below it. */
  #reconcile(own: Setting, children: Map<Segment, TreeNode>): ShortValue {
    if (own.path.length === 2 && own.path[0] === 'routes') return this.#extendShorthand(own, children);
    const rank = [...children.values()].reduce((top, { origin }) => Math.max(top, origin.rank), -Infinity);
    if (own.rank > rank) return this.#toLeaf(own);
    if (own.rank === rank && !own.shape.isFree) {
      this.#findings.errors.push(problemAt(own.property, 'has both a value and keys below it; keep one'));
    }
    return this.#toCollection(children);
  }

  /** A profile or a variable that adds one key to `users: /my/**` must not lose the path. */
  #extendShorthand(own: Setting, children: Map<Segment, TreeNode>): ShortValue {
    const [path, ...target] = String(own.value).split('=');
    for (const [field, value] of Object.entries({ path, serviceId: target.join('=') })) {
      if (!value || (children.get(field)?.origin.rank ?? -Infinity) >= own.rank) continue;
      children.set(field, { origin: { ...own, value } });
    }
    return this.#toMap(children);
  }

  #toMap(children: Map<Segment, TreeNode>): ShortTree {
    return new Map(Array.from(children, ([name, node]) => [String(name), this.#toValue(node)]));
  }

  #toList(children: Map<Segment, TreeNode>): ShortValue[] {
    const items = [...children].sort(([a], [b]) => Number(a) - Number(b));
    const gap = items.findIndex(([index], position) => index !== position);
    const afterGap = items[gap]?.[1].origin.property;
    if (afterGap) this.#findings.errors.push(problemAt(afterGap, `the list has no item [${gap}]`));
    return items.map(([, node]) => this.#toValue(node));
  }

  #toLeaf({ value, shape, property }: Setting): ShortValue {
    if (property.flaw) {
      // Free text is only shown, so a flaw in it need not stop the gateway.
      this.#findings[shape.isFree ? 'warnings' : 'errors'].push(problemAt(property, property.flaw));
    }
    const cutOff = property.flaw ? undefined : cutOffReason(property);
    if (cutOff) this.#findings.errors.push(problemAt(property, cutOff));
    if (property.doubt) this.#findings.warnings.push(problemAt(property, property.doubt));
    if (value !== null && value !== '') return value;
    const isSection = (shape.fields ?? shape.entries) && !shape.isValue;
    if (isSection || property.empty === 'map') return new Map();
    return shape.items || property.empty === 'list' ? [] : value;
  }
}

/** Where the key that leads to a node was written. `depth` is the length of the node's path. */
export function placeOfNode({ own, origin }: TreeNode, depth: number): Place {
  const { property, path } = own ?? origin;
  const levelsUp = Math.max(0, path.length - depth);
  return { file: property.place.file, line: property.lines?.at(-1 - levelsUp) ?? property.place.line };
}

/** Writes a name that holds dots as `[a.b]`, so that the tree can be printed and read again. */
export function withBrackets(tree: ShortTree): ShortTree {
  const inner = (value: ShortValue): ShortValue => {
    if (Array.isArray(value)) return value.map(inner);
    return value instanceof Map ? withBrackets(value) : value;
  };
  return new Map(Array.from(tree, ([name, value]) => [formatKey([name]), inner(value)]));
}
