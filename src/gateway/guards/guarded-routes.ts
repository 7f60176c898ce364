import type { Config, RouteConfig } from '../../config/model.ts';
import { AntPattern, type SplitPath } from '../routing/ant-pattern.ts';
import { meetsConditions } from '../routing/conditions.ts';
import { PatternIndex } from '../routing/pattern-index.ts';
import type { CompiledRoute } from '../routing/route.ts';
import { RouteTable } from '../routing/route-table.ts';
import { FORWARD, splitUrl } from '../routing/url-target.ts';
import { loosen, loosenPattern, pathOf, readingsOf, type RoutedRequest, toPath } from './readings.ts';

interface Entry {
  route: CompiledRoute;
  /** Its place in match order. */
  rank: number;
  /** For loosened paths. */
  pattern: AntPattern;
}

const NONE: readonly RouteConfig[] = [];

/**
 * The table gives a request one route, but its origin may read the path otherwise: `/shop/Admin` takes the
 * open `/shop/**`, and the shop serves what `/shop/admin/**` guards. This finds such routes, so that their
 * guards apply as well.
 */
export class GuardedRoutes {
  readonly #entries = new Map<RouteConfig, Entry>();
  readonly #guarded: PatternIndex<Entry>;
  /** The guarded `forward:` routes, and the paths that they lead to. */
  readonly #forwards: { route: RouteConfig; to: SplitPath }[];

  constructor(config: Config, isGuarded: (route: RouteConfig) => unknown) {
    new RouteTable(config, () => []).routes().forEach((route, index) => {
      const rank = route.path === '/**' && !route.config.match ? Infinity : index;
      this.#entries.set(route.config, {
        route,
        rank,
        pattern: new AntPattern(loosenPattern(route.pattern.text)),
      });
    });
    this.#guarded = new PatternIndex(
      [...this.#entries.values()].filter(({ route }) => isGuarded(route.config)),
    );
    this.#forwards = config.routes.flatMap((route) => {
      if (!route.url?.startsWith(FORWARD) || !isGuarded(route)) return [];
      return [{ route, to: toPath(splitUrl(route.url).basePath.split('/')) }];
    });
  }

  /** The guarded routes, other than its own, whose target the request could reach. */
  alsoReachedBy(ctx: RoutedRequest): readonly RouteConfig[] {
    const taken = ctx.route;
    if (!taken) return NONE;
    let found = taken.automatic ? this.#forwardingTo(taken, ctx) : undefined;
    for (const reading of readingsOf(pathOf(ctx))) {
      const loose = loosen(reading);
      // It accepts none, so as to be shown them all.
      this.#guarded.first(loose.segments, (other) => {
        const { config } = other.route;
        const isReached =
          config !== taken.config &&
          (other.pattern.matches(loose) || matchesAsIs(other.route, reading)) &&
          !this.#isException(taken, other, reading) &&
          mayShareTarget(taken.config, config) &&
          meetsConditionsOf(config, ctx);
        if (isReached) (found ??= new Set()).add(config);
        return false;
      });
    }
    return found ? [...found] : NONE;
  }

  /** A guarded `forward:` needs the automatic route that it leads to, so that route stays and takes its guards. */
  #forwardingTo(automatic: CompiledRoute, { exchange }: RoutedRequest): Set<RouteConfig> | undefined {
    const routes = this.#forwards.filter(({ to }) => automatic.pattern.matches(to)).map(({ route }) => route);
    const cameThroughOne = routes.some((route) => route === exchange.forwardedBy?.config);
    return routes.length === 0 || cameThroughOne ? undefined : new Set(routes);
  }

  /** Whether `taken` is a deliberate exception to `other`: it comes first, and holds for this reading too. */
  #isException(taken: CompiledRoute, other: Entry, reading: SplitPath): boolean {
    // Automatic routes come after all but `/**`.
    const rank = this.#entries.get(taken.config)?.rank ?? Number.MAX_VALUE;
    if (rank > other.rank || !matchesAsIs(taken, reading)) return false;
    // A route that hides another whole is a slip in their order, and must not open it.
    return taken.config.match !== undefined || !taken.pattern.covers(other.route.pattern);
  }
}

/** Minds letter case, as a `{name:regex}` may need, but not a trailing slash. */
function matchesAsIs({ pattern }: CompiledRoute, { segments }: SplitPath): boolean {
  return pattern.matches({ segments, endsWithSlash: pattern.text.endsWith('/') });
}

function meetsConditionsOf({ match }: RouteConfig, { upstream, req }: RoutedRequest): boolean {
  return (
    !match || meetsConditions(match, { method: upstream.method, headers: req.headers, query: upstream.query })
  );
}

/** True unless they surely differ: a URL may be a service's instance, and a host has many names. */
function mayShareTarget(a: RouteConfig, b: RouteConfig): boolean {
  if (!a.url && !b.url) return servicesOf(a).some((serviceId) => servicesOf(b).includes(serviceId));
  if (!a.url || !b.url || a.url.startsWith(FORWARD) || b.url.startsWith(FORWARD)) return true;
  return portOf(a.url) === portOf(b.url);
}

function servicesOf({ serviceId, split = [] }: RouteConfig): string[] {
  return serviceId ? [serviceId] : split.map((share) => share.serviceId);
}

function portOf(url: string): string {
  return new URL(splitUrl(url).origin).port;
}
