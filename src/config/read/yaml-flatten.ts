// Turns a parsed YAML document into flat keys and values, as Spring does.
import { isAlias, isMap, isScalar, isSeq, YAMLMap, YAMLSeq } from 'yaml';
import type { Alias, LineCounter, Scalar as YamlScalar } from 'yaml';
import { joinKey, parseKey, type Segment } from '../key.ts';
import { MAX_DEPTH, MAX_EXPANDED_LENGTH, MAX_KEY_LENGTH, MAX_VALUES } from '../limits.ts';
import { ConfigError, type Problem } from '../problem.ts';
import type { Property, Scalar } from '../property.ts';
import { TOO_DEEP, UNQUOTED_STAR } from './yaml-errors.ts';

/** Spring reads YAML 1.1, where these are numbers and booleans. Its `12:30`, which is 750, is left out. */
const WHOLE = /^[-+]?(0b_*[01][01_]*|0_*[0-7][0-7_]*|0|[1-9][\d_]*|0x_*[\da-fA-F][\da-fA-F_]*)$/;
const FRACTION = /^[-+]?(\d[\d_]*\.[\d_]*|\._*\d[\d_]*|\d[\d_]*(?=[eE]))([eE][-+]?\d+)?$/;
const TRUE = /^([Yy]es|YES|[Oo]n|ON|[Tt]rue|TRUE)$/;
const FALSE = /^([Nn]o|NO|[Oo]ff|OFF|[Ff]alse|FALSE)$/;
const TAG = 'tag:yaml.org,2002:';
/** These tags take YAML 1.1's forms too, so their text is left for `valueOf`. */
export const TYPE_TAGS = ['bool', 'int', 'float'].map((name) => ({
  tag: TAG + name,
  resolve: (text: string) => text,
}));

/** How far the walk has come. */
interface Position {
  key: string;
  path: Segment[];
  lines: number[];
  joints: number[];
  line: number;
}

interface Entry {
  value: unknown;
  line: number;
}

export class Flattener {
  readonly problems: Problem[] = [];
  readonly #file: string;
  readonly #lineCounter: LineCounter;
  readonly #asSpring: boolean;
  readonly #targets = new Map<Alias, unknown>();
  #properties: Property[] = [];
  #steps = 0;
  #length = 0;

  constructor(file: string, lineCounter: LineCounter, asSpring: boolean) {
    this.#asSpring = asSpring;
    this.#file = file;
    this.#lineCounter = lineCounter;
  }

  flatten(root: unknown): Property[] {
    const start = { key: '', path: [], lines: [], joints: [], line: this.#lineOf(root) };
    if (!isMap(root) && !this.#asSpring)
      this.#fail(start, 'expected "key: value" lines, with a space after each colon');
    this.#linkAliases(root, new Map(), 0);
    this.#properties = [];
    if (!isMap(root)) this.#walk(root, this.#descend(start, 'document', start.line));
    else if (root.items.length > 0) this.#walk(root, start);
    return this.#properties;
  }

  /** One pass in the order written, as the library would search the document anew for each alias. */
  #linkAliases(node: unknown, anchors: Map<string, unknown>, depth: number): void {
    if (depth > MAX_DEPTH) this.#fail({ line: this.#lineOf(node) }, TOO_DEEP);
    if (isAlias(node)) this.#targets.set(node, anchors.get(node.source));
    if (!isScalar(node) && !isMap(node) && !isSeq(node)) return;
    if (node.anchor) anchors.set(node.anchor, node);
    if (isScalar(node)) return;
    const children = isMap(node) ? node.items.flatMap(({ key, value }) => [key, value]) : node.items;
    for (const child of children) this.#linkAliases(child, anchors, depth + 1);
  }

  #walk(written: unknown, at: Position): void {
    const node = untagged(this.#follow(written, at));
    if (isMap(node)) {
      const entries = this.#entriesOf(node, at, 0);
      if (entries.size === 0) this.#add(at, null, '', 'map');
      for (const [name, { value, line }] of entries) this.#walk(value, this.#descend(at, name, line));
    } else if (isSeq(node)) {
      if (node.items.length === 0) this.#add(at, null, '', 'list');
      node.items.forEach((item, index) =>
        this.#walk(item, this.#descend(at, `[${index}]`, this.#lineOf(item))),
      );
    } else if (isScalar(node)) {
      this.#add(at, valueOf(node), node.value === null ? '' : textOf(node));
    } else if (node === null) {
      this.#add(at, null, '');
    } else {
      this.#fail(at, 'expected a value, a list or "key: value" lines');
    }
  }

  /** A map's own entries, and those that `<<` brings in and it does not override. */
  #entriesOf(map: YAMLMap, at: Position, depth: number): Map<string, Entry> {
    if (depth > MAX_DEPTH) this.#fail(at, TOO_DEEP);
    const entries = new Map<string, Entry>();
    const own = new Map<string, number>();
    for (const pair of map.items) {
      const line = this.#lineOf(pair.key);
      const name = this.#nameOf(pair.key, { ...at, line });
      if (name === '<<' && (isPlain(pair.key) || !this.#asSpring)) {
        for (const merged of this.#mapsToMerge(pair.value, { ...at, line })) {
          for (const [key, entry] of this.#entriesOf(merged, at, depth + 1)) {
            if (!entries.has(key)) entries.set(key, entry);
          }
        }
        continue;
      }
      if (own.has(name)) {
        const message = `this key is already on line ${own.get(name)}; keep one, or join the two`;
        this.problems.push({ place: { file: this.#file, line }, key: joinKey(at.key, name), message });
      }
      own.set(name, line);
      entries.set(name, { value: pair.value, line });
    }
    return entries;
  }

  #mapsToMerge(written: unknown, at: Position): YAMLMap[] {
    const node = this.#follow(written, at);
    const maps = isSeq(node) ? node.items.map((item) => this.#follow(item, at)) : [node];
    return maps.every(isMap) ? maps : this.#fail(at, 'expected an alias of a map after <<');
  }

  #nameOf(written: unknown, at: Position): string {
    const node = this.#follow(written, at);
    if (isScalar(node)) return textOf(node);
    // Spring's `[a.b]: value`, which YAML reads as a list used as a key.
    if (isSeq(node) && node.items.length === 1 && isScalar(node.items[0]))
      return `[${textOf(node.items[0])}]`;
    if (this.#asSpring) return `[${this.#asJava(node, at, 0)}]`;
    return this.#fail(at, 'expected a name as the key; put a value that starts with { or [ in quotes');
  }

  /** Spring names such a key as Java prints it. A template's `{{ name }}` is one. */
  #asJava(written: unknown, at: Position, depth: number): string {
    if (depth > MAX_DEPTH) this.#fail(at, TOO_DEEP);
    const node = this.#follow(written, at);
    const print = (child: unknown) => this.#asJava(child, at, depth + 1).slice(0, MAX_KEY_LENGTH);
    if (isSeq(node)) return `[${node.items.map(print).join(', ')}]`;
    if (isMap(node))
      return `{${node.items.map(({ key, value }) => `${print(key)}=${print(value)}`).join(', ')}}`;
    return isScalar(node) ? textOf(node) : '';
  }

  #follow(node: unknown, at: Position): unknown {
    // A value takes two steps, one for its key and one for itself.
    if (++this.#steps > 2 * MAX_VALUES) {
      this.#fail({ line: at.line }, `the file holds more than ${MAX_VALUES} values, with aliases expanded`);
    }
    return isAlias(node) ? (this.#targets.get(node) ?? this.#fail(at, UNQUOTED_STAR)) : node;
  }

  #descend(from: Position, name: string, line: number): Position {
    const key = joinKey(from.key, name);
    if (key.length > MAX_KEY_LENGTH)
      this.#fail({ line }, `a key is longer than ${MAX_KEY_LENGTH} characters`);
    const segments = parseKey(name);
    const path = from.path.concat(segments);
    if (path.length > MAX_DEPTH) this.#fail({ line }, TOO_DEEP);
    const dots = name.includes('[') ? [] : segments.slice(1).map((_, index) => from.path.length + 1 + index);
    const joints = dots.length > 0 ? from.joints.concat(dots) : from.joints;
    return { key, path, lines: from.lines.concat(segments.map(() => line)), joints, line };
  }

  #add(
    { key, path, lines, joints, line }: Position,
    value: Scalar,
    text: string,
    empty?: 'list' | 'map',
  ): void {
    this.#length += text.length;
    if (this.#length > MAX_EXPANDED_LENGTH) {
      this.#fail({ line }, `aliases expand to more than ${MAX_EXPANDED_LENGTH} characters`);
    }
    this.#properties.push({
      key,
      path,
      value,
      text,
      empty,
      lines,
      place: { file: this.#file, line },
      ...(joints.length > 0 && { joints }),
    });
  }

  #lineOf(node: unknown): number {
    return this.#lineCounter.linePos((node as YamlScalar | null)?.range?.[0] ?? 0).line;
  }

  #fail({ key, line }: { key?: string; line: number }, message: string): never {
    throw new ConfigError([
      ...this.problems,
      { place: { file: this.#file, line }, key: key || undefined, message },
    ]);
  }
}

function isPlain(node: unknown): boolean {
  return isScalar(node) && node.type === 'PLAIN';
}

function textOf(node: YamlScalar): string {
  return node.source ?? String(node.value);
}

function valueOf(node: YamlScalar): Scalar {
  const { value, tag } = node;
  const isTyped = tag ? TYPE_TAGS.some((one) => one.tag === tag) : node.type === 'PLAIN';
  if (typeof value === 'string' && isTyped) {
    if (TRUE.test(value) || FALSE.test(value)) return TRUE.test(value);
    if (value.length <= MAX_KEY_LENGTH && (WHOLE.test(value) || FRACTION.test(value))) {
      return (value.startsWith('-') ? -1 : 1) * Number(value.replace(/^[-+]|_/g, ''));
    }
  }
  return value === null || typeof value === 'number' || typeof value === 'boolean' ? value : textOf(node);
}

/** `!!set` is a list of its keys, and `!!omap` a map, though each is written as the other. */
function untagged(node: unknown): unknown {
  if (isMap(node) && node.tag === `${TAG}set`) {
    return Object.assign(new YAMLSeq(), { items: node.items.map(({ key }) => key) });
  }
  return isSeq(node) && node.tag === `${TAG}omap`
    ? Object.assign(new YAMLMap(), { items: node.items })
    : node;
}
