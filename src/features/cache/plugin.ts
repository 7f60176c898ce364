import { createHash } from 'node:crypto';
import { authorityOf } from '../../gateway/http/authority.ts';
import { hasBody } from '../../gateway/http/framing.ts';
import { joinPaths, joinQuery } from '../../gateway/http/url-target.ts';
import { upgradeOf } from '../../gateway/listener/upgrade.ts';
import type { Coordinator } from '../../gateway/plugins/coordinator.ts';
import type { FeatureHooks, FeatureHost } from '../../gateway/plugins/feature.ts';
import type { PluginEndpoint } from '../../gateway/plugins/plugin.ts';
import type { Interceptor } from '../../gateway/proxy/interceptor.ts';
import { adoptResponse, type PassedResponse } from '../../gateway/proxy/origin-response.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import type { Target } from '../../gateway/routing/targets.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { atMost } from '../../runtime/wait.ts';
import { Cache, type Report } from './cache.ts';
import { type CacheSettings, defaultLimits } from './keys.ts';
import { ask } from './fetch.ts';
import { lookupOf, resourceOf } from './lookup.ts';
import { type Selection, Store } from './store.ts';
import { CacheCoordinator, type Stores } from './workers.ts';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];
/** How long the answer to a write waits for a busy worker to drop what it has stored. */
const INVALIDATION_TIMEOUT = 1000;

export function coordinator(): Promise<Coordinator> {
  return Promise.resolve(new CacheCoordinator());
}

export function setup(host: FeatureHost): FeatureHooks<CacheSettings> {
  const requests = host.metrics.counter(
    'gatewright_cache_requests_total',
    'Requests on cached routes, by route and result: hit, stale, revalidated, miss or bypass',
  );
  const report: Report = (ctx, result, status) => {
    requests.inc({ route: ctx.route?.id ?? '', result });
    ctx.append('cache-status', `gatewright; ${status}`);
  };
  let cache = new Cache(new Store(defaultLimits()), report);
  const own: Stores = {
    purge: (selection) => Promise.resolve(cache.store.purge(selection)),
    usage: () => Promise.resolve(cache.store.usage()),
  };
  const all = host.primary?.<Stores>(own) ?? own;

  async function write(...[ctx, target, proxy]: Parameters<Interceptor>): Promise<void> {
    const response = await ask({ ctx, target, proxy });
    adoptResponse(ctx, response);
    report(ctx, 'bypass', 'fwd=method');
    if (response.status >= 400) return;
    const purges = changedBy(ctx, target, response).map((resource) => all.purge({ resource }));
    await atMost(INVALIDATION_TIMEOUT, Promise.allSettled(purges));
  }

  function interceptorFor(settings: CacheSettings, version: string): Interceptor {
    return (ctx, target, proxy) => {
      if (!SAFE_METHODS.includes(ctx.upstream.method)) return write(ctx, target, proxy);
      if (isPlainRead(ctx))
        return cache.serve({
          ctx,
          target,
          proxy,
          settings,
          lookup: lookupOf(ctx, target, version, settings),
        });
      report(ctx, 'bypass', 'fwd=bypass');
      return proxy.send(ctx, target);
    };
  }

  return {
    prepare: ({ config: { caching: limits = defaultLimits() } }) => ({
      activate() {
        if (JSON.stringify(limits) !== JSON.stringify(cache.store.limits))
          cache = new Cache(new Store(limits), report);
        // The primary learns of a worker's store at its first call.
        all.usage().catch(() => {});
      },
    }),
    filters(settings, route) {
      const version = createHash('sha256')
        .update(JSON.stringify(route.config))
        .digest('base64url')
        .slice(0, 16);
      const interceptor = interceptorFor(settings, version);
      return [
        {
          name: 'CacheFilter',
          type: 'route',
          order: 9,
          run: (ctx) => void (ctx.exchange.interceptor = interceptor),
        },
      ];
    },
    endpoints: [
      { path: '/', handle: async () => ({ ...(await all.usage()), ...cache.store.limits }) },
      { method: 'DELETE', path: '/', handle: async (ctx) => ({ purged: await all.purge(selectionIn(ctx)) }) },
    ],
  };
}

/** The others are the origin's to judge. */
function isPlainRead({ upstream, req }: RequestContext): boolean {
  if (upstream.method !== 'GET' && upstream.method !== 'HEAD') return false;
  if (hasBody(req) || upstream.body !== undefined || upgradeOf(req)) return false;
  return (
    upstream.getHeader('if-match') === undefined && upstream.getHeader('if-unmodified-since') === undefined
  );
}

/** RFC 9111, section 4.4: the write's own resource, and those on the same host that its answer names. */
function changedBy(ctx: RequestContext, target: Target, { headers }: PassedResponse): string[] {
  const { upstream, exchange } = ctx;
  const path = joinQuery(joinPaths(target.basePath, upstream.path), upstream.search);
  const base = (exchange.instance?.origin ?? '') + path;
  const prefix = exchange.snapshot.config.routing.contextPath + (exchange.stripped?.prefix ?? '');
  const named = ['location', 'content-location'].flatMap((name) => {
    const location = headers.get(name);
    if (typeof location !== 'string' || !URL.canParse(location, base)) return [];
    const { host, pathname, search } = new URL(location, base);
    if (host !== new URL(base).host && host !== authorityOf(ctx.req.headers)) return [];
    // An origin that reads X-Forwarded-Prefix names the public path.
    const unprefixed = pathname.startsWith(`${prefix}/`)
      ? joinPaths(target.basePath, pathname.slice(prefix.length))
      : pathname;
    return [pathname + search, unprefixed + search];
  });
  return [...new Set([path, ...named])].map((each) => resourceOf(ctx, target, each));
}

/** A slip in a parameter must not purge everything. */
function selectionIn({ querystring }: Parameters<PluginEndpoint['handle']>[0]): Selection {
  const { route, path, ...others } = Object.fromEntries(new URLSearchParams(querystring));
  if (Object.keys(others).length > 0) throw new HttpError(400, 'A purge takes the parameters route and path');
  if (route === '') throw new HttpError(400, "route is a route's id");
  if (path?.startsWith('/') === false)
    throw new HttpError(400, 'path starts with a slash, and may end with *');
  return { route, path };
}
