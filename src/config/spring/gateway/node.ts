// Spring's keys as a tree, which remembers what has been read.
import { parseKey, relax, type Segment } from '../../key.ts';
import { parseFlag, type Property, splitCommas } from '../../property.ts';

/** What the nodes of one tree have been asked for. */
export interface Reading {
  values: Set<Property>;
  /** Those that were read as a flag, and are none. */
  notFlags: Set<Property>;
}

export class KeyNode {
  readonly name: string;
  /** The first property at or below it, for its place in the file. */
  readonly origin: Property;
  readonly #children = new Map<Segment, KeyNode>();
  /** The last one wins. */
  readonly #values: Property[] = [];
  readonly #read: Reading;
  #rank = -Infinity;

  constructor(name: string, origin: Property, read: Reading) {
    this.name = name;
    this.origin = origin;
    this.#read = read;
  }

  /** Call it from the lowest rank up. As in Spring, a file's list replaces a lower one whole. */
  insert(property: Property, rank: number, depth = 0): void {
    const segment = property.path[depth];
    const isList = typeof segment === 'number' || property.empty === 'list';
    const replaces =
      typeof segment === 'number' || (segment === undefined && (isList || this.#children.has(0)));
    if (replaces && rank > this.#rank && !property.isVariable) {
      this.leaves();
      this.#children.clear();
      this.#values.length = 0;
    }
    this.#rank = rank;
    if (segment === undefined) return void this.#values.push(property);
    // A pattern such as `[/a-b/**]` is no relaxed name.
    const key = typeof segment === 'number' || segment.includes('/') ? segment : relax(segment);
    const child = this.#children.get(key) ?? new KeyNode(String(segment), property, this.#read);
    this.#children.set(key, child);
    child.insert(property, rank, depth + 1);
  }

  /** A node with this value, as if it had been written here. */
  detached(text: string): KeyNode {
    const node = new KeyNode(this.name, this.origin, this.#read);
    node.#values.push({ ...this.origin, text, value: text, flaw: undefined });
    return node;
  }

  at(key: string): KeyNode | undefined {
    return parseKey(key).reduce<KeyNode | undefined>(
      (node, name) => node && node.#children.get(relax(name)),
      this,
    );
  }

  /** A list's items in their order, or a map's entries. */
  children(): KeyNode[] {
    if (this.#values.at(-1)?.text === '') this.value();
    const children = [...this.#children.values()];
    return children.every(({ name }) => /^\d+$/.test(name))
      ? children.sort((a, b) => Number(a.name) - Number(b.name))
      : children;
  }

  value(): Property | undefined {
    for (const property of this.#values) this.#read.values.add(property);
    return this.#values.at(-1);
  }

  /** Every value at or below it, with its path from here. */
  leaves(path: string[] = []): [string[], Property][] {
    const own = this.value();
    const below = this.children().flatMap((child) => child.leaves([...path, child.name]));
    return own && below.length === 0 ? [[path, own]] : below;
  }

  text(key: string): string | undefined {
    return this.at(key)?.value()?.text.trim() || undefined;
  }

  flag(key: string): boolean | undefined {
    const property = this.at(key)?.value();
    const text = property?.text.trim() ?? '';
    const flag = parseFlag(text);
    if (property && text && flag === undefined) this.#read.notFlags.add(property);
    return flag;
  }

  /** A YAML list, or one text with commas. */
  list(key: string): string[] | undefined {
    return this.at(key)
      ?.leaves()
      .flatMap(([, { text }]) => splitCommas(text));
  }
}
