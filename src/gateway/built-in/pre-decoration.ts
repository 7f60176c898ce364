import { factsOf } from '../guards/routed-request.ts';
import { addProxyHeaders, publicHost } from '../http/proxy-headers.ts';
import { FORWARD } from '../http/url-target.ts';
import type { OriginProxy } from '../proxy/origin-proxy.ts';
import type { BuiltInFilter, RequestContext } from '../request/exchange.ts';
import { isForm, readFormMethods } from '../request/form-methods.ts';
import { passToSites } from '../request/site-credentials.ts';
import { checkTrace } from '../routing/conditions.ts';
import { type CompiledRoute, droppedHeaders } from '../routing/route.ts';

/** Symfony, Zend and IIS serve the path in these, in place of the one that the guards saw. */
const PATH_OVERRIDES = ['x-original-url', 'x-rewrite-url'];

/** Matches the route, finds the routes whose guards apply, and sets the target, the path and the headers. */
export function preDecoration(proxy: OriginProxy): BuiltInFilter {
  return {
    name: 'PreDecorationFilter',
    type: 'pre',
    order: 5,
    run(ctx) {
      const { exchange, upstream, req } = ctx;
      const { guarded } = exchange.snapshot;
      const route = matchRoute(ctx);
      checkTrace(upstream.method, route?.config.match);
      if (route?.droppedForSites && proxy.goesToSites(ctx)) passToSites(ctx);
      findGuards(ctx);
      const mayNameMethod =
        guarded.mindsMethods && !exchange.formMethods && isForm(upstream.method, req.headers);
      if (mayNameMethod && guarded.mindsForm(ctx, exchange.guarding)) return guardByForm(ctx);
      return setHeaders(ctx);
    },
  };
}

function matchRoute(ctx: RequestContext): CompiledRoute | undefined {
  const { exchange, upstream } = ctx;
  const { table } = exchange.snapshot;
  const path = (exchange.path = table.parse(upstream.path));
  const route = table.match(path, factsOf(ctx));
  // A request is forwarded once at most, so `forward:/` cannot loop.
  if (!route || (exchange.forwarded && route.url?.startsWith(FORWARD))) return undefined;
  if (table.whyClosed(route, path, upstream.method)) return undefined;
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

function findGuards(ctx: RequestContext): void {
  const { exchange, route } = ctx;
  const { guarded, chains } = exchange.snapshot;
  exchange.guarding = guarded.guarding(ctx);
  if (route) exchange.useChain(chains.chainOf(route, exchange.guarding, exchange.guardingBeforeForward));
}

async function guardByForm(ctx: RequestContext): Promise<void> {
  const { exchange } = ctx;
  exchange.formMethods = await readFormMethods(ctx);
  findGuards(ctx);
  setHeaders(ctx);
}

function setHeaders(ctx: RequestContext): void {
  const { exchange, upstream } = ctx;
  if (!upstream.url?.startsWith(FORWARD)) decorateHeaders(ctx);
  for (let index = exchange.guarding.length - 1; index >= 0; index--) {
    const guarding = exchange.guarding[index];
    if (!guarding || guarding.isAccessOnly) continue;
    const { route, isMatched } = guarding;
    if (route !== ctx.route?.config) upstream.dropClientHeaders(route.sensitiveHeaders ?? []);
    if (!route.requestHeaders) continue;
    const { set, remove } = route.requestHeaders;
    upstream.dropClientHeaders([...remove, ...Object.keys(set)]);
    for (const name of remove) delete upstream.headers[name];
    if (isMatched) Object.assign(upstream.headers, set);
  }
}

function decorateHeaders({ exchange, upstream, req, route }: RequestContext): void {
  const { routing } = exchange.snapshot.config;
  const dropped = exchange.forSitesOnly ? route?.droppedForSites : route?.droppedHeaders;
  upstream.dropClientHeaders(dropped ?? droppedHeaders(routing));
  if (!routing.strictOrigins) upstream.dropClientHeaders(PATH_OVERRIDES);
  if (routing.addProxyHeaders) {
    // As in Zuul, an earlier proxy's prefix takes the place of the context path.
    const root = routing.contextPath && !upstream.getHeader('x-forwarded-prefix') ? routing.contextPath : '';
    addProxyHeaders(upstream, req, root + (exchange.stripped?.prefix ?? ''), routing.proxyHeaderStyle);
  }
  if ((route?.config.addHostHeader ?? routing.addHostHeader) && upstream.getHeader('host') === undefined)
    upstream.setHeader('host', publicHost(req) || undefined);
}
