import type { Context } from 'koa';
import type { Config } from '../../config/model.ts';
import type { LiveState, PluginReport } from '../observe/live-state.ts';
import { FILTER_TYPES } from '../request/filter.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import type { Endpoint } from './actuator.ts';
import { HIDDEN, hidesInternals } from './anonymous.ts';
import { listFilters, listPlugins } from './filters.ts';

/** `routes`, `routes/details` and `filters`, in the shapes of Spring Cloud's Zuul. */
export function routeEndpoints(snapshot: () => BuiltSnapshot, live: LiveState): Endpoint[] {
  return [
    { id: 'routes', handle: (ctx) => routeLocations(ctx, snapshot()) },
    {
      id: 'routes',
      path: '/:format',
      handle: (ctx) =>
        ctx.params.format?.toLowerCase() === 'details'
          ? byPattern(snapshot(), (route, config) => detailsOf(ctx, route, config))
          : routeLocations(ctx, snapshot()),
    },
    { id: 'filters', handle: async (ctx) => filtersOf(ctx, snapshot(), await live.plugins()) },
  ];
}

export function routeLocations(ctx: Context, snapshot: BuiltSnapshot) {
  return byPattern(snapshot, (route) => locationOf(ctx, route));
}

function byPattern(
  { table, config }: BuiltSnapshot,
  describe: (route: CompiledRoute, config: Config) => unknown,
) {
  return Object.fromEntries(table.routes().map((route) => [labelOf(route), describe(route, config)]));
}

/** Routes with conditions can share a pattern, and each needs a key of its own. */
function labelOf({ pattern, config, id }: CompiledRoute): string {
  return config.match ? `${pattern.text} (${id})` : pattern.text;
}

function locationOf(ctx: Context, { url, serviceId, config }: CompiledRoute): string {
  if (url && hidesInternals(ctx)) return HIDDEN;
  return (
    url ??
    serviceId ??
    config.answeredBy ??
    config.split?.map((part) => `${part.serviceId}=${part.weight}`).join(',') ??
    ''
  );
}

function detailsOf(ctx: Context, route: CompiledRoute, config: Config) {
  const { retryable, sensitiveHeaders, stripPrefix, match } = route.config;
  const service = config.services.get(route.serviceId ?? '') ?? config.serviceDefaults;
  return {
    id: route.id,
    fullPath: route.pattern.text,
    location: locationOf(ctx, route),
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

function filtersOf(ctx: Context, snapshot: BuiltSnapshot, reports: PluginReport[]) {
  const filters = listFilters(snapshot, reports);
  const ofType = (wanted: string) =>
    filters
      .filter(({ type }) => type === wanted)
      .map(({ name, order, disabled }) => ({ class: name, order, disabled, static: true }));
  // Settings may hold addresses, and a fault names a file.
  const plugins = listPlugins(snapshot, reports).map((plugin) =>
    hidesInternals(ctx) ? { name: plugin.name, settings: HIDDEN } : plugin,
  );
  return {
    ...Object.fromEntries(FILTER_TYPES.toSorted().map((type) => [type, ofType(type)])),
    ...(plugins.length > 0 && { plugins }),
  };
}
