import type { Context } from 'koa';
import type { Config } from '../../config/model.ts';
import { FILTER_TYPES } from '../filter.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Endpoint } from './actuator.ts';

/** `routes`, `routes/details` and `filters`, in the shapes of Spring Cloud's Zuul. */
export function routeEndpoints(
  snapshot: () => Snapshot,
  reload: (ctx: Context) => Promise<boolean>,
): Endpoint[] {
  const byPattern = (describe: (route: CompiledRoute, config: Config) => unknown) => {
    const { table, config } = snapshot();
    return Object.fromEntries(table.routes().map((route) => [labelOf(route), describe(route, config)]));
  };
  return [
    { id: 'routes', handle: () => byPattern(locationOf) },
    {
      id: 'routes',
      method: 'POST',
      handle: async (ctx) => ((await reload(ctx)) ? byPattern(locationOf) : undefined),
    },
    {
      id: 'routes',
      path: '/:format',
      handle: (ctx) => byPattern(ctx.params.format?.toLowerCase() === 'details' ? detailsOf : locationOf),
    },
    { id: 'filters', handle: () => filtersOf(snapshot()) },
  ];
}

/** Routes with conditions can share a pattern, and each needs a key of its own. */
function labelOf({ pattern, config, id }: CompiledRoute): string {
  return config.match ? `${pattern.text} (${id})` : pattern.text;
}

export function locationOf({ url, serviceId, config }: CompiledRoute): string {
  // A URL can hold a password, and these endpoints can be open.
  if (url) return url.replace(/(?<=:\/\/)[^/]*@/, '');
  return serviceId ?? config.split?.map((part) => `${part.serviceId}=${part.weight}`).join(',') ?? '';
}

function detailsOf(route: CompiledRoute, config: Config) {
  const { retryable, sensitiveHeaders, stripPrefix, match } = route.config;
  const service = config.services.get(route.serviceId ?? '') ?? config.serviceDefaults;
  return {
    id: route.id,
    fullPath: route.pattern.text,
    location: locationOf(route),
    path: route.path.slice(route.ownPrefix.length),
    prefix: config.routing.prefix + route.ownPrefix || undefined,
    retryable: retryable ?? service.retryable,
    sensitiveHeaders: sensitiveHeaders?.length ? sensitiveHeaders : undefined,
    customSensitiveHeaders: sensitiveHeaders !== undefined,
    prefixStripped: stripPrefix,
    // The values that a route waits for may be secrets.
    conditions: match && Object.keys(match),
  };
}

function filtersOf({ chain }: Snapshot) {
  const ofType = (wanted: string) =>
    chain.entries
      .filter(({ type }) => type === wanted)
      .map(({ name, order, disabled }) => ({ class: name, order, disabled, static: true }));
  return Object.fromEntries(FILTER_TYPES.toSorted().map((type) => [type, ofType(type)]));
}
