// Hosts, headers, parameters and cookies that meet a route's `match`.
import type { RouteConfig } from '../../../config/model.ts';
import { JavaRegex, quoteRegex } from '../../../runtime/java-regex.ts';
import { type Texts, textsFor } from './texts.ts';

export type Match = NonNullable<RouteConfig['match']>;

/** A part of a request. Only a host has no name. */
export interface Field {
  kind: 'host' | 'header' | 'query' | 'cookie';
  name: string;
}

/** A field, and a regular expression for its value. */
export interface Demand extends Field {
  expression: string;
}

export interface Sent extends Field {
  values: string[];
}

/** What a client can send. */
const FORMS = {
  host: String.raw`([a-z\d_-]+(\.[a-z\d_-]+)*|\[[\da-f:]+\])(:[1-9]\d{0,4})?`,
  header: '([!-~]([ -~]*[!-~])?)?',
  query: '.*',
  cookie: '[!#-:<-~]*',
};

export function demandsOf({ host, headers = {}, query = {}, all = [] }: Match): Demand[] {
  const wildcard = (pattern: string) => pattern.split('*').map(quoteRegex).join('.*');
  const named = (kind: Field['kind'], patterns: Record<string, string>) =>
    Object.entries(patterns).map(([name, pattern]) => ({ kind, name, expression: wildcard(pattern) }));
  const hosts = host?.map(wildcard).join('|');
  return [
    ...(hosts ? [{ kind: 'host' as const, name: '', expression: `(?:${hosts})(?::\\d+)?` }] : []),
    ...named('header', headers),
    ...named('query', query),
    ...all.flatMap((condition): Demand[] => {
      if (condition.host !== undefined) return [{ kind: 'host', name: '', expression: condition.host }];
      const kind = (['header', 'query', 'cookie'] as const).find((each) => condition[each]);
      return kind ? [{ kind, name: condition[kind] ?? '', expression: condition.matches ?? '.*' }] : [];
    }),
  ].map((demand) => (keyOf(demand) === 'header host' ? { ...demand, kind: 'host', name: '' } : demand));
}

export class Values {
  readonly #texts = new Map<string, Texts>();
  readonly #fitting = new Map<string, Set<string>>();
  readonly #hosts = new WeakMap<Match, string[] | undefined>();

  /** `matches` are all that the examples have to tell apart. */
  constructor(matches: readonly Match[]) {
    for (const [key, { kind, demands }] of byField(matches)) {
      const expressions = demands.map(({ expression }) => expression);
      this.#texts.set(key, textsFor(FORMS[kind], expressions));
    }
  }

  /** Whether its examples show every way in which it differs from the other matches. */
  covers(match: Match): boolean {
    return demandsOf(match).every(
      (demand) =>
        this.#textsFor(demand).size > 0 && !this.#texts.get(keyOf(demand))?.unsure.has(demand.expression),
    );
  }

  /** Quick, for the many pairs of routes that serve different sites. */
  shareAHost(one: Match, other: Match): boolean {
    const [a, b] = [this.#hostsOf(one), this.#hostsOf(other)];
    return !a || !b || a.some((host) => b.includes(host));
  }

  #hostsOf(match: Match): string[] | undefined {
    if (!this.#hosts.has(match)) {
      const demand = demandsOf(match).find(({ kind }) => kind === 'host');
      this.#hosts.set(match, demand && [...this.#textsFor(demand)]);
    }
    return this.#hosts.get(match);
  }

  /** For each field that they name, what can be sent to meet all of them. */
  meeting(matches: Match[]): Sent[][] {
    return Array.from(byField(matches).values(), ({ kind, name, demands }) => {
      const sets = demands.map((demand) => this.#textsFor(demand));
      const common = [...(sets[0] ?? [])].filter((text) => sets.every((set) => set.has(text)));
      if (common.length > 0 || kind === 'host') return common.map((text) => ({ kind, name, values: [text] }));
      // A field can be sent twice, and then each value may meet another condition.
      return [{ kind, name, values: [...new Set(sets.flatMap((set) => [...set].slice(0, 1)))] }];
    });
  }

  #textsFor(demand: Demand): Set<string> {
    const key = JSON.stringify(demand);
    let fitting = this.#fitting.get(key);
    if (!fitting) {
      const regex = new JavaRegex(demand.expression);
      fitting = new Set(this.#texts.get(keyOf(demand))?.texts.filter((text) => regex.matches(text)));
      this.#fitting.set(key, fitting);
    }
    return fitting;
  }
}

export function keyOf({ kind, name }: Field): string {
  return `${kind} ${name}`.trim();
}

function byField(matches: readonly Match[]): Map<string, Field & { demands: Demand[] }> {
  const fields = new Map<string, Field & { demands: Demand[] }>();
  for (const demand of matches.flatMap(demandsOf)) {
    const field = fields.get(keyOf(demand)) ?? { ...demand, demands: [] };
    fields.set(keyOf(demand), field);
    field.demands.push(demand);
  }
  return fields;
}
