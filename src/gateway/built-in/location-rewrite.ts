import type { BuiltInFilter } from '../chain.ts';
import type { RequestContext } from '../exchange.ts';
import { schemeOf } from '../proxy-headers.ts';
import { authorityOf } from '../routing/conditions.ts';
import { splitUrl } from '../routing/url-target.ts';

/** Makes a Location that points at the origin point at the gateway. Other hosts are left alone. */
export const locationRewrite: BuiltInFilter = {
  name: 'LocationRewriteFilter',
  type: 'post',
  order: 900,
  shouldFilter: ({ route, exchange }) =>
    (route?.config.rewriteLocation ?? exchange.snapshot.config.routing.rewriteLocation) &&
    exchange.originHeaders?.location,
  run(ctx) {
    const location = String(ctx.res.getHeader('location'));
    const [, authority, path = '', rest = ''] =
      /^(?:(?:https?:)?\/\/([^/?#]*))?([^?#]*)(.*)$/is.exec(location) ?? [];
    // A browser already resolves `next` or `?page=2` against the gateway's URL.
    if (authority === undefined && !path.startsWith('/')) return;
    const own = authorityOf(ctx.req.headers);
    const atGateway = authority?.toLowerCase() === own.toLowerCase();
    if (authority !== undefined && !atGateway && !isOrigin(ctx, location)) return;
    // An origin that reads X-Forwarded-Prefix has done the work itself.
    if (atGateway && afterPrefix(path, ctx.exchange.stripped?.prefix ?? '') !== undefined) return;
    ctx.set('location', `${publicScheme(ctx)}://${own}${publicPath(ctx, path)}${rest}`);
  },
};

function isOrigin(ctx: RequestContext, location: string): boolean {
  const origin = ctx.exchange.instance?.origin;
  if (!origin || !URL.canParse(location, origin)) return false;
  const hostOf = (url: URL) => url.host.replace(/^(?:localhost|\[::1\])(?=:|$)/, '127.0.0.1');
  const host = hostOf(new URL(location, origin));
  return host === hostOf(new URL(origin)) || host === ctx.upstream.headerMap.host;
}

/** Behind a balancer that ends TLS, the client's scheme is not the listener's. */
function publicScheme(ctx: RequestContext): string {
  return ctx.get('x-forwarded-proto').startsWith('https') ? 'https' : schemeOf(ctx.req);
}

/** Undoes what the route did to the request's path. */
function publicPath({ exchange, upstream }: RequestContext, path: string): string {
  const { prefix = '', kept = '' } = exchange.stripped ?? {};
  const basePath = upstream.url ? splitUrl(upstream.url).basePath.replace(/\/$/, '') : '';
  const inRoute = afterPrefix(path, basePath) ?? path;
  return prefix + (afterPrefix(inRoute, kept) ?? inRoute);
}

function afterPrefix(path: string, prefix: string): string | undefined {
  return path === prefix || path.startsWith(`${prefix}/`) ? path.slice(prefix.length) : undefined;
}
