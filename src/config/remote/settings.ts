import { parseKey, relax, type Segment } from '../key.ts';
import { resolvePlaceholders } from '../placeholders.ts';
import { ConfigError, problemAt } from '../problem.ts';
import type { Property, PropertySource } from '../property.ts';

type Single = string | number | boolean;
export type ConfigValue = Single | ConfigValue[] | { [key: string]: ConfigValue };

/** One state of a service's settings, merged as Spring does, with placeholders filled in. */
export class Settings {
  /** By flat key, such as `db.hosts[0]`. It lacks the keys for which `get` throws. */
  readonly properties: ReadonlyMap<string, Single>;
  readonly #winners: Property[];

  constructor(sources: PropertySource[], env: NodeJS.ProcessEnv) {
    this.#winners = winnersOf(resolvePlaceholders(sources, env));
    const usable = this.#winners.filter(({ flaw }) => !flaw);
    this.properties = new Map(usable.map(({ key, value }) => [key, value ?? '']));
  }

  /**
   * A value, a list, or all that is below a key as an object. `maxSize` and `max-size` are one key.
   * Throws for a value that was not decrypted, or whose placeholder is not set.
   */
  get(key: string): ConfigValue | undefined {
    const wanted = parseKey(key).map(relax);
    const found = this.#winners.filter(({ path }) =>
      wanted.every((name, depth) => depth < path.length && relax(path[depth] ?? '') === name),
    );
    return found.length > 0 ? nest(found, wanted.length) : undefined;
  }
}

/** The first source with a key decides it, and the first with any item of a list decides the whole list. */
function winnersOf(sources: PropertySource[]): Property[] {
  const owners = new Map<string, PropertySource>();
  return sources.flatMap((source) =>
    source.properties.filter(({ path }) => {
      const index = path.findIndex((segment) => typeof segment === 'number');
      const unit = (index < 0 ? path : path.slice(0, index)).map(relax).join('.');
      if (!owners.has(unit)) owners.set(unit, source);
      return owners.get(unit) === source;
    }),
  );
}

/** `properties` share the first `depth` segments of their paths. A key's own value hides those below it. */
function nest(properties: Property[], depth: number): ConfigValue {
  const own = properties.find(({ path }) => path.length === depth);
  if (own?.flaw) throw new ConfigError([problemAt(own, own.flaw)]);
  if (own && (own.text !== '' || properties.length === 1)) return own.value ?? '';

  const groups = new Map<string, { name: Segment; members: Property[] }>();
  for (const property of properties) {
    const name = property.path[depth];
    if (name === undefined) continue;
    const group = groups.get(relax(name)) ?? { name, members: [] };
    groups.set(relax(name), group);
    group.members.push(property);
  }
  const entries = Array.from(
    groups.values(),
    ({ name, members }) => [name, nest(members, depth + 1)] as const,
  );
  if (!entries.every(([name]) => typeof name === 'number')) return Object.fromEntries(entries);
  return entries.sort(([a], [b]) => Number(a) - Number(b)).map(([, value]) => value);
}
