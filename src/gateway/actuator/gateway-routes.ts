import type { Context } from 'koa';
import type { Condition, PathStep } from '../../config/sections/route-rules.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { JAVA_MARK } from '../../runtime/java-regex.ts';
import { masked } from '../../runtime/secrets.ts';
import { FORWARD } from '../http/url-target.ts';
import type { Feature } from '../plugins/feature.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import type { Endpoint } from './actuator.ts';
import { HIDDEN, hidesInternals } from './anonymous.ts';

/** `gateway/routes`, in the shape of Spring Cloud Gateway's. Values that may be secrets are left out. */
export function gatewayRouteEndpoints(
  snapshot: () => BuiltSnapshot,
  features: readonly Feature[],
): Endpoint[] {
  const list = (ctx: Context) => {
    const groups = new Map<string, [CompiledRoute, ...CompiledRoute[]]>();
    for (const route of snapshot().table.routes()) {
      // A route with several paths is one route there.
      const key = JSON.stringify([route.id, route.url, route.serviceId, route.config.match]);
      groups.set(key, [...(groups.get(key) ?? []), route] as [CompiledRoute]);
    }
    return Array.from(groups.values(), (routes) => describe(ctx, routes, features));
  };
  const one: Endpoint['handle'] = (ctx) => {
    const found = list(ctx).find((route) => route.route_id === ctx.params.id);
    if (!found) throw new HttpError(404, 'No route has this id');
    return found;
  };
  return [
    { id: 'gateway', path: '/routes', handle: list },
    { id: 'gateway', path: '/routes/:id', handle: one },
  ];
}

function describe(ctx: Context, routes: [CompiledRoute, ...CompiledRoute[]], features: readonly Feature[]) {
  const [route] = routes;
  const { match = {}, rewrite, plugins = {}, addHostHeader, listedOrder = 0 } = route.config;
  const paths = routes.map(({ pattern }) => pattern.text.replaceAll(JAVA_MARK, ''));
  const hasSlash = routes.every(({ config, path }) => config.trailingSlash ?? path.endsWith('/**'));
  const predicates = [
    `Paths: [${paths.join(', ')}], match trailing slash: ${hasSlash}`,
    ...(match.host ? [`Hosts: [${match.host.join(', ')}]`] : []),
    ...(match.method ? [`Methods: [${match.method.join(', ')}]`] : []),
    ...Object.keys(match.headers ?? {}).map((name) => `Header: ${name}`),
    ...Object.keys(match.query ?? {}).map((name) => `Query: param=${name}`),
    ...(match.all ?? []).flatMap((condition) => predicateOf(condition) ?? []),
  ];
  const steps = Array.isArray(rewrite)
    ? rewrite
    : rewrite
      ? [{ replace: rewrite.from, with: rewrite.to }]
      : [];
  const filters = [
    ...(route.ownPrefix ? [filterOf({ strip: route.ownPrefix.split('/').length - 1 })] : []),
    ...steps.map(filterOf),
    ...(addHostHeader ? ['PreserveHostHeader'] : []),
    ...features.flatMap((feature) => feature.springFilters?.(route.config) ?? []),
    ...(route.config.retry ? ['Retry'] : []),
    ...Object.keys(plugins),
  ];
  const hasMetadata = Object.keys(route.metadata).length > 0 && !hidesInternals(ctx);
  return {
    predicate: predicates.reduce((all, next) => `(${all} && ${next})`),
    metadata: hasMetadata ? masked(route.metadata, []) : undefined,
    route_id: route.id,
    filters: filters.map((filter, index) => `[[${filter}], order = ${index + 1}]`),
    uri: uriOf(ctx, route),
    order: listedOrder,
  };
}

function uriOf(ctx: Context, { url, serviceId }: CompiledRoute): string {
  if (!url) return serviceId ? `lb://${serviceId}` : 'no://op';
  if (hidesInternals(ctx)) return HIDDEN;
  if (url.startsWith(FORWARD)) return url;
  const { protocol, hostname, port } = new URL(url);
  return `${protocol}//${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
}

function predicateOf({ header, query, cookie, after, before, addresses, draw, version, plugin }: Condition) {
  if (version) return `Version: ${version.is}`;
  if (header) return `Header: ${header}`;
  if (query) return `Query: param=${query}`;
  if (cookie) return `Cookie: name=${cookie}`;
  if (after !== undefined) return `After: ${new Date(after).toISOString()}`;
  if (before !== undefined) return `Before: ${new Date(before).toISOString()}`;
  if (addresses) return 'RemoteAddrs';
  return draw ? `Weight: ${draw.group} ${draw.to - draw.from}` : plugin;
}

function filterOf({ strip, prefix, set, replace, with: replacement = '' }: PathStep): string {
  if (strip !== undefined) return `StripPrefix parts = ${strip}`;
  if (prefix !== undefined) return `PrefixPath prefix = '${prefix}'`;
  if (set !== undefined) return `SetPath template = '${set}'`;
  return `RewritePath ${replace} = '${replacement.replace(/\$<(\w+)>/g, '$${$1}')}'`;
}
