// What a change of configuration does: to the routes, to the guards, and to recorded requests.
import { isDeepStrictEqual } from 'node:util';
import { Masker } from '../../compare/masking.ts';
import type { Recorded } from '../../compare/recorded/formats.ts';
import type { Config, RouteConfig } from '../../config/model.ts';
import type { Explainer } from '../../gateway/explain/explain.ts';
import { type CompiledRoute, compilePattern } from '../../gateway/routing/route.ts';
import { servicesOf } from '../../gateway/routing/targets.ts';
import { unreachableRoutes } from '../../gateway/routing/unreachable.ts';
import { offlineExplainer } from '../offline.ts';
import { changedKeys, changedRouteKeys } from './changed-keys.ts';
import { areaOf, areasOf, sideDoors } from './examples/areas.ts';
import { type Circumstances, underCircumstances, wordsFor } from './examples/circumstances.ts';
import { mayOverlap } from './examples/paths.ts';
import { type Example, Examples } from './examples/requests.ts';
import type { Finding } from './guards/finding.ts';
import { lostConditions, lostGuards } from './guards/judge.ts';
import { lostSettings } from './guards/settings.ts';
import { type Outcome, outcomeOf } from './outcome.ts';
import type { Effect, Fate, LostGuard, Plan, RouteChange } from './types.ts';

const MASKER = new Masker([]);
/** Its multiples spread evenly between whole numbers, and so stand for draws. */
const GOLDEN_RATIO = 0.618_033_988_75;

export class Planner {
  readonly #old: Explainer;
  readonly #new: Explainer;
  readonly #examples: Examples;
  readonly #findings = new Map<string, Finding & LostGuard>();
  #circumstances: Circumstances = {};
  #judged = 0;

  /** The services that either configuration names count as registered, beside those in `registered`. */
  constructor(old: Config, fresh: Config, registered: readonly string[] = []) {
    const named = [old, fresh].flatMap((config) =>
      config.routes
        .flatMap((route) => servicesOf(route, config))
        .filter((id) => !config.services.get(id)?.instances),
    );
    const services = [...new Set([...registered, ...named])].filter((id) => id !== 'nginx-manager');
    const explainerOf = (config: Config) =>
      offlineExplainer(
        underCircumstances(config, () => this.#circumstances),
        services,
      );
    this.#old = explainerOf(old);
    this.#new = explainerOf(fresh);
    this.#examples = new Examples([this.#old.table, this.#new.table].flatMap(areasOf));
  }

  /** A guard that this request loses is in the next `plan()`. */
  judge(request: Recorded): { fate: Fate; route: string; effect: () => Effect } {
    const circumstances = { address: request.address, chance: (this.#judged++ * GOLDEN_RATIO) % 1 };
    const [old, fresh] = this.#outcomes({ ...request, circumstances });
    this.#note(lostGuards(old, fresh), request, old, fresh);
    const route = old.explanation.route ?? fresh.explanation.route ?? '(none)';
    return { fate: fateOf(old, fresh), route, effect: () => effectOf(request, old, fresh) };
  }

  plan(): Plan {
    const [before, after] = [routesOf(this.#old), routesOf(this.#new)];
    const [oldConfig, newConfig] = [this.#old.table.config, this.#new.table.config];
    const moved = this.#tryExamples();
    const [added, removed, changed]: [RouteChange[], RouteChange[], RouteChange[]] = [[], [], []];
    for (const [key, route] of before) if (!after.has(key)) removed.push(this.#changeOf(route, this.#old));
    for (const [key, route] of after) {
      const earlier = before.get(key);
      const change = this.#changeOf(route, this.#new);
      if (!earlier) added.push(change);
      else {
        const keys = changedRouteKeys(earlier.config, route.config);
        if (earlier.pattern.text !== route.pattern.text && !keys.includes('path')) keys.push('prefix');
        if (keys.length > 0) changed.push({ ...change, detail: keys.join(', ') });
      }
    }
    const keyOf = ({ id, path, match }: RouteConfig) => JSON.stringify([id, path, match]);
    const wasUnreachable = new Set(unreachableRoutes(oldConfig).map(({ route }) => keyOf(route)));
    const unreachable = unreachableRoutes(newConfig)
      .filter(({ route }) => !wasUnreachable.has(keyOf(route)))
      .map(({ route, reason }) => {
        const pattern = compilePattern(newConfig.routing.prefix + route.path, route.id);
        return { ...this.#changeOf({ id: route.id, pattern, config: route }, this.#new), detail: reason };
      });
    const told = new Set([...removed, ...changed, ...unreachable].map(({ route }) => route));
    const findings = [...this.#findings.values(), ...lostSettings(oldConfig, newConfig)];
    const those = (areUnsure: boolean) =>
      findings.flatMap(({ isUnsure = false, ...finding }) => (isUnsure === areUnsure ? finding : []));
    return {
      added,
      removed,
      changed,
      unreachable,
      moved: moved.filter(({ route }) => !told.has(route)),
      lostGuards: those(false),
      settings: changedKeys(oldConfig, newConfig).filter((name) => name !== 'routes'),
      unchecked: [...those(true), ...this.#uncovered()],
    };
  }

  /** The routes that the examples do not stand for, unless nothing about them changes. */
  #uncovered(): LostGuard[] {
    const isTouched = (route: CompiledRoute) =>
      !isDeepStrictEqual(surroundingsOf(route, this.#old), surroundingsOf(route, this.#new));
    const ids = [this.#old, this.#new].flatMap(({ table }) =>
      table
        .routes()
        .filter((route) => !this.#examples.covers(areaOf(route, table)) && isTouched(route))
        .map(({ id }) => id),
    );
    const guard = 'any guard, as its regular expression is too complex to make every kind of request for';
    return Array.from(new Set(ids), (route) => ({ route, guard }));
  }

  *#allExamples(): Generator<Example> {
    yield* this.#examples.all();
    for (const areas of sideDoors([this.#old.table, this.#new.table])) yield* this.#examples.in(...areas);
  }

  /** Notes the guards that the examples lose, and returns those that go elsewhere, one for each pair of routes. */
  #tryExamples(): RouteChange[] {
    const moved = new Map<string, RouteChange>();
    const waysTo = new Map<string, Outcome[]>();
    const newWays: [Example, Outcome, Outcome][] = [];
    for (const request of this.#allExamples()) {
      const [old, fresh] = this.#outcomes(request);
      this.#note(lostGuards(old, fresh), request, old, fresh);
      const place = `${request.method} ${old.destination}`;
      if (old.destination && !waysTo.get(place)?.push(old)) waysTo.set(place, [old]);
      if (old.destination === fresh.destination) continue;
      if (fresh.destination) newWays.push([request, old, fresh]);
      const { route, pattern = '' } = old.explanation;
      const key = `${route}\n${fresh.explanation.route}`;
      if (route && !moved.has(key)) moved.set(key, { route, pattern, ...effectOf(request, old, fresh) });
    }
    // A new URL may lead to what every old one guarded, as when a route is renamed.
    for (const [request, old, fresh] of newWays) {
      const ways = waysTo.get(`${request.method} ${fresh.destination}`) ?? [];
      const lostFrom = (way: Outcome) => [
        ...lostGuards(way, fresh),
        ...lostConditions(way, fresh, !old.destination),
      ];
      if (ways[0] && ways.every((way) => lostFrom(way).length > 0))
        this.#note(lostFrom(ways[0]), request, old, fresh);
    }
    return [...moved.values()];
  }

  #note(findings: Finding[], request: Example, old: Outcome, fresh: Outcome): void {
    const route = fresh.explanation.route ?? '';
    for (const finding of findings) {
      const key = JSON.stringify([old.explanation.route, route, finding]);
      if (!this.#findings.has(key))
        this.#findings.set(key, { route, ...finding, ...effectOf(request, old, fresh) });
    }
  }

  #changeOf(
    { id, pattern, config }: Pick<CompiledRoute, 'id' | 'pattern' | 'config'>,
    { table }: Explainer,
  ): RouteChange {
    const [request] = this.#examples.in(areaOf({ pattern, config }, table));
    return {
      route: id,
      pattern: pattern.text,
      ...(request && effectOf(request, ...this.#outcomes(request))),
    };
  }

  #outcomes(request: Example): [Outcome, Outcome] {
    this.#circumstances = request.circumstances ?? {};
    return [outcomeOf(this.#old, request), outcomeOf(this.#new, request)];
  }
}

function fateOf(old: Outcome, fresh: Outcome): Fate {
  if (!old.destination && !fresh.destination) return 'unrouted';
  if (old.destination === fresh.destination)
    return lostGuards(fresh, old).some(({ isUnsure }) => !isUnsure) ? 'guarded' : 'same';
  if (!fresh.destination) return 'refused';
  return old.destination ? 'elsewhere' : 'served';
}

/** Of headers it has only the names, as a route may wait for a secret. */
function effectOf(
  { method, host, target, headers, circumstances = {} }: Example,
  old: Outcome,
  fresh: Outcome,
): Effect {
  const names = Object.keys(headers).join(', ');
  const url = MASKER.text((host ? `http://${host}` : '') + target);
  return {
    example: `${method} ${url}${names && ` with ${names}`}${wordsFor(circumstances)}`,
    old: MASKER.text(old.text),
    new: MASKER.text(fresh.text),
  };
}

/** By id. Ids can repeat, and a short route's id is its path, which an automatic route may have too. */
function routesOf({ table }: Explainer): Map<string, CompiledRoute> {
  const routes = new Map<string, CompiledRoute>();
  for (const route of table.routes()) {
    let key = `${route.automatic} ${route.id}`;
    while (routes.has(key)) key += '\n';
    routes.set(key, route);
  }
  return routes;
}

/** All that can decide the guards of a route's requests. */
function surroundingsOf({ pattern, serviceId, url }: CompiledRoute, { table }: Explainer): unknown {
  const { routing, auth, addresses, cors, rateLimit, rateLimiting, plugins } = table.config;
  const near = table
    .routes()
    .filter(
      (other) => mayOverlap(pattern, other.pattern) || (other.serviceId === serviceId && other.url === url),
    );
  return [near.map(({ config }) => config), routing, auth, addresses, cors, rateLimit, rateLimiting, plugins];
}
