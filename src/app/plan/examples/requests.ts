// Requests that show what a configuration does: some for each area, and for each overlap of two.
import type { Recorded } from '../../../compare/recorded/formats.ts';
import type { Area } from './areas.ts';
import { type Circumstances, Edges } from './circumstances.ts';
import { mayOverlap, Paths } from './paths.ts';
import { combinations } from './texts.ts';
import { type Sent, Values } from './values.ts';

export interface Example extends Recorded {
  circumstances?: Circumstances;
}

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

export class Examples {
  readonly #areas: Area[];
  readonly #methods: string[];
  readonly #paths: Paths;
  readonly #values: Values;
  readonly #edges: Edges;

  constructor(areas: readonly Area[]) {
    const keyOf = ({ pattern, ...rest }: Area) => JSON.stringify([pattern.text, rest]);
    this.#areas = [...new Map(areas.map((area) => [keyOf(area), area])).values()];
    const matches = this.#areas.flatMap(({ match }) => match ?? []);
    const named = matches.flatMap(({ method = [] }) => method);
    this.#methods = named.length > 0 ? [...new Set([...METHODS, ...named])] : ['GET'];
    this.#paths = new Paths(this.#areas.map(({ pattern }) => pattern));
    this.#values = new Values(matches);
    this.#edges = new Edges(matches.flatMap(({ all = [] }) => all));
  }

  /**
   * No condition is a negation. So if a request takes one route before and another after, then so does one
   * that meets those two and as little else as it can, and pairs are enough.
   */
  *all(): Generator<Example> {
    for (const area of this.#areas) yield* this.in(area);
    for (const [index, one] of this.#areas.entries()) {
      for (const other of this.#areas.slice(index + 1))
        if (mayOverlap(one.pattern, other.pattern)) yield* this.in(one, other);
    }
  }

  /** Whether the examples stand for all of its requests. */
  covers({ pattern, match = {} }: Area): boolean {
    const hasPath = this.#paths.in(pattern, pattern).length > 0;
    return hasPath && this.#paths.covers(pattern) && this.#values.covers(match);
  }

  /** Requests that lie in both areas. */
  *in(one: Area, other = one): Generator<Example> {
    if (one.match && other.match && !this.#values.shareAHost(one.match, other.match)) return;
    const matches = [one.match ?? {}, other.match ?? {}];
    const sendings = combinations(this.#values.meeting(matches));
    if (sendings.length === 0) return;
    const methods = this.#methods.filter((name) =>
      matches.every(({ method }) => method?.includes(name) ?? true),
    );
    const situations = combinations(this.#edges.meeting(matches.flatMap(({ all = [] }) => all)));
    const paths = this.#paths.in(one.pattern, other.pattern);
    if (one.trailingSlash ?? other.trailingSlash)
      paths.push(...paths.map((path) => path.replace(/\/?$/, '/')));
    for (const path of paths) {
      for (const sent of sendings) {
        const request = requestOf(one.contextPath + path, sent);
        for (const situation of situations) {
          const circumstances = Object.assign({}, ...situation) as Circumstances;
          for (const method of methods) yield { ...request, method, circumstances };
        }
      }
    }
  }
}

function requestOf(path: string, sent: Sent[]): Omit<Recorded, 'method'> {
  const of = (wanted: Sent['kind']) => sent.filter(({ kind }) => kind === wanted);
  const pairs = (kind: Sent['kind']) =>
    of(kind).flatMap(({ name, values }) => values.map((value): [string, string] => [name, value]));
  const headers = Object.fromEntries(of('header').map(({ name, values }) => [name, values.join(', ')]));
  const cookies = pairs('cookie').map((pair) => pair.join('='));
  if (cookies.length > 0) headers.cookie = [headers.cookie ?? [], cookies].flat().join('; ');
  const query = String(new URLSearchParams(pairs('query')));
  return { target: path + (query && `?${query}`), host: of('host')[0]?.values[0], headers };
}
