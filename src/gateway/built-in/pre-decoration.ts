import { HttpError } from '../../runtime/http-error.ts';
import type { BuiltInFilter } from '../chain.ts';
import type { RequestContext } from '../exchange.ts';
import { addProxyHeaders, publicHost } from '../proxy-headers.ts';
import { type CompiledRoute, droppedHeaders } from '../routing/route.ts';
import { FORWARD } from '../routing/url-target.ts';

const ALLOWED = 'GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS';

/** Matches the route, and sets the target, the path and the headers from it. */
export const preDecoration: BuiltInFilter = {
  name: 'PreDecorationFilter',
  type: 'pre',
  order: 5,
  run(ctx) {
    const { upstream } = ctx;
    const route = matchRoute(ctx);
    // An origin answers TRACE with the request, which would show the client what filters added to it.
    if (upstream.method === 'TRACE' && !route?.config.match?.method) {
      throw new HttpError(405, 'TRACE is not forwarded', { allow: ALLOWED });
    }
    if (!upstream.url?.startsWith(FORWARD)) decorateHeaders(ctx, route);
    const edits = route?.config.requestHeaders;
    if (!edits) return;
    for (const name of edits.remove) delete upstream.headers[name];
    Object.assign(upstream.headers, edits.set);
  },
};

function matchRoute(ctx: RequestContext): CompiledRoute | undefined {
  const { exchange, upstream } = ctx;
  const { table } = exchange.snapshot;
  const path = (exchange.path = table.parse(upstream.path));
  const route = table.match(path, {
    method: upstream.method,
    headers: ctx.req.headers,
    query: upstream.query,
  });
  // A request is forwarded once at most, so `forward:/` cannot loop.
  if (!route || (exchange.forwarded && route.url?.startsWith(FORWARD))) return undefined;
  ctx.route = route;
  exchange.stripped = route.strip(path);
  upstream.path = exchange.stripped.path;
  // A target that an earlier filter chose stays.
  if (upstream.url === undefined && upstream.serviceId === undefined) {
    if (route.url) upstream.url = route.url;
    else upstream.serviceId = route.nextServiceId();
  }
  return route;
}

function decorateHeaders(
  { exchange, upstream, req }: RequestContext,
  route: CompiledRoute | undefined,
): void {
  const { routing } = exchange.snapshot.config;
  upstream.dropClientHeaders(route?.droppedHeaders ?? droppedHeaders(routing));
  if (routing.addProxyHeaders) {
    addProxyHeaders(upstream.headerMap, req, exchange.stripped?.prefix ?? '', routing.proxyHeaderStyle);
  }
  if (routing.addHostHeader) upstream.headerMap.host ??= publicHost(req) || undefined;
}
