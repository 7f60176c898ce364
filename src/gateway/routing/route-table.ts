import type { Config } from '../../config/model.ts';
import type { AntPattern } from './ant-pattern.ts';
import { automaticRoutes } from './automatic-routes.ts';
import type { RequestFacts } from './conditions.ts';
import { PatternIndex } from './pattern-index.ts';
import { cutParameters, mergeSlashes, RequestPath } from './request-path.ts';
import { CompiledRoute, compilePattern } from './route.ts';

/** Gives the services that may get automatic routes: the same array until they change. */
export type RoutableServices = () => readonly string[];

interface AutomaticRoutes {
  serviceIds: readonly string[];
  routes: CompiledRoute[];
  index: PatternIndex<CompiledRoute>;
}

/** The routes in Zuul's order: as declared, then the automatic ones, then `/**`. The first match wins. */
export class RouteTable {
  readonly ignoredPatterns: readonly AntPattern[];
  readonly #config: Config;
  readonly #routableServices: RoutableServices;
  readonly #servletSegments: readonly string[];
  /** What `compatibility` does to a path before anything reads it. */
  readonly #tidy: ((raw: string) => string) | undefined;
  readonly #declared: CompiledRoute[];
  readonly #declaredIndex: PatternIndex<CompiledRoute>;
  readonly #catchAll: CompiledRoute | undefined;
  #automatic: AutomaticRoutes | undefined;

  constructor(config: Config, routableServices: RoutableServices) {
    const { routing } = config;
    // A repeated path keeps its first place and its last definition, as in Zuul.
    const distinct = new Map(
      config.routes.map((route) => [JSON.stringify([route.path, route.match]), route]),
    );
    const routes = [...distinct.values()].map((route) => new CompiledRoute(route, routing));
    this.#config = config;
    this.#routableServices = routableServices;
    this.#servletSegments = routing.servletPath.split('/').filter(Boolean);
    this.#tidy = tidying(config.compatibility);
    this.#catchAll = routes.find((route) => route.path === '/**' && !route.config.match);
    this.#declared = routes.filter((route) => route !== this.#catchAll);
    this.#declaredIndex = new PatternIndex(this.#declared);
    this.ignoredPatterns = routing.ignoredPatterns.map((text) => compilePattern(text, 'ignoredPatterns'));
  }

  /** Reads a path as the table will match it: `/zuul/x` is `/x`. */
  parse(raw: string): RequestPath {
    const path = new RequestPath(this.#tidy ? this.#tidy(raw) : raw);
    const servlet = this.#servletSegments;
    if (servlet.length === 0 || !path.startsWith(servlet)) return path;
    return new RequestPath(path.raw.slice(path.offsetAfter(servlet.length)) || '/');
  }

  match(path: RequestPath, request: RequestFacts): CompiledRoute | undefined {
    if (this.ignoredBy(path)) return undefined;
    const accepts = (route: CompiledRoute) => route.matches(path, request);
    return (
      this.#declaredIndex.first(path.segments, accepts) ??
      this.#automaticRoutes().index.first(path.segments, accepts) ??
      (this.#catchAll && accepts(this.#catchAll) ? this.#catchAll : undefined)
    );
  }

  ignoredBy(path: RequestPath): AntPattern | undefined {
    for (const pattern of this.ignoredPatterns) {
      if (pattern.matches(path) || (path.lenient && pattern.matches(path.lenient))) return pattern;
    }
    return undefined;
  }

  /** Every route, in match order. */
  routes(): CompiledRoute[] {
    return [
      ...this.#declared,
      ...this.#automaticRoutes().routes,
      ...(this.#catchAll ? [this.#catchAll] : []),
    ];
  }

  #automaticRoutes(): AutomaticRoutes {
    const serviceIds = this.#routableServices();
    if (this.#automatic?.serviceIds !== serviceIds) {
      const taken = new Set(this.#declared.filter((route) => !route.config.match).map((route) => route.path));
      const routes = automaticRoutes(this.#config, serviceIds).filter((route) => !taken.has(route.path));
      this.#automatic = { serviceIds, routes, index: new PatternIndex(routes) };
    }
    return this.#automatic;
  }
}

function tidying(keys: Config['compatibility']): ((raw: string) => string) | undefined {
  if (!keys.cutPathParameters) return keys.mergeSlashes ? mergeSlashes : undefined;
  return keys.mergeSlashes ? (raw) => mergeSlashes(cutParameters(raw)) : cutParameters;
}
