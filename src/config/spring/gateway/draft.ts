// A route on its way from Spring Cloud Gateway's spelling to the short one.
import type { Property } from '../../property.ts';
import type { FileContext } from '../rule.ts';
import type { PathStep } from '../../sections/route-rules.ts';
import type { Definition } from './definition.ts';
import type { KeyNode } from './node.ts';

/** Keys of the short spelling, as a file would have them. */
export type Keys = Record<string, unknown>;

/** What the parts of the compiler share. */
export interface Compilation extends FileContext {
  /** All the keys of the file. */
  root: KeyNode;
  /** The keys below the gateway's prefix. */
  own: KeyNode;
  isMvc: boolean;
  /** The properties whose unfilled placeholders are no fault. */
  excused: Set<Property>;
  /** Sets short keys, under any that the user sets. */
  emit: (keys: Keys, origin: Property) => void;
  warn(origin: Property, message: string, isSecurity?: boolean): void;
  refuse(origin: Property, message: string): void;
}

export class Draft {
  readonly id: string;
  readonly origin: Property;
  /** Each becomes a route. */
  paths: string[] = [];
  trailingSlash = true;
  /** The variables of its host patterns, and those that stand for the rest of a path. */
  readonly hostVariables = new Set<string>();
  readonly restVariables = new Set<string>();
  readonly match: { host?: string[]; method?: string[]; all: Keys[] } = { all: [] };
  weight?: { group: string; weight: number };
  readonly rewrite: PathStep[] = [];
  /** The first of those steps, where MVC passes its context path on. */
  contextStep?: PathStep;
  /** Takes the place of the path and the query, whatever the other filters do. */
  wholePath?: string;
  readonly edits: Record<'refuse' | 'headers' | 'query' | 'response', Keys[]> = {
    refuse: [],
    headers: [],
    query: [],
    response: [],
  };
  readonly rateLimit: Keys[] = [];
  /** `url`, `serviceId`, `redirect` or `respond`. */
  target: Keys = {};
  targetOrigin?: Property;
  /** In milliseconds. The shortest holds. */
  readonly timeouts: number[] = [];
  breaker?: Keys;
  readonly plugins = new Map<string, { settings: unknown; note: string; origin: Property }>();
  /** Any further keys of the route. */
  readonly keys: Keys = {};

  constructor(id: string, origin: Property) {
    this.id = id;
    this.origin = origin;
  }

  /** A text with variables, in the short spelling. */
  template(text: string): string {
    return text.replace(/\{\*?([\w-]+)\}/g, (whole, name: string) =>
      this.restVariables.has(name) ? '{**}' : whole,
    );
  }

  /** Leaves the work to a plugin. Its settings are the named arguments, and `args` for the positional ones. */
  await(name: string, note: string, definition?: Definition): void {
    const settings: Keys = {};
    for (const [path, value] of definition?.args ?? []) {
      const position = /^_genkey_(\d+)$/.exec(path[0] ?? '')?.[1];
      put(settings, position ? ['args', position] : path, value);
    }
    const given = Object.keys(settings).length > 0 ? settings : true;
    const earlier = this.plugins.get(name);
    if (earlier && JSON.stringify(earlier.settings) !== JSON.stringify(given)) {
      // A plugin has one set of settings on a route, and to drop the other could drop a guard.
      const further = `${name}Again`;
      return this.await(further, `the route has ${name} more than once, with other arguments`, definition);
    }
    this.plugins.set(name, { settings: given, note, origin: definition?.origin ?? this.origin });
  }
}

/** Sets a value deep in `data`. Numbers make lists, and text that reads as a flag or a whole number becomes one. */
export function put(data: Keys, [first = '', ...rest]: string[], text: string): void {
  if (first === '__proto__') return;
  if (rest.length === 0) {
    data[first] = /^(true|false|0|-?[1-9]\d{0,14})$/.test(text) ? JSON.parse(text) : text;
    return;
  }
  if (!Object.hasOwn(data, first) || typeof data[first] !== 'object') data[first] = rest[0] === '0' ? [] : {};
  put(data[first] as Keys, rest, text);
}
