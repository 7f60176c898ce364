import type { Coordinator } from '../../gateway/plugins/coordinator.ts';
import type { FeatureHooks, FeatureHost } from '../../gateway/plugins/feature.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { type Findings, FindingsCoordinator, sumFindings } from './findings.ts';
import type { MirrorSettings } from './keys.ts';
import { Mirror, type MirrorMetrics } from './mirror.ts';

export function coordinator(): Promise<Coordinator> {
  return Promise.resolve(new FindingsCoordinator());
}

export function setup(host: FeatureHost): FeatureHooks<MirrorSettings> {
  const metrics = metricsOf(host);
  /** A mirror and its findings outlast reloads, until its settings change. */
  let mirrors = new Map<string, Mirror>();
  const own: Findings = {
    list: () => Promise.resolve(sumFindings(Array.from(mirrors.values(), (mirror) => mirror.findings()))),
    clear(route) {
      for (const mirror of mirrors.values()) if (!route || mirror.findings().route === route) mirror.clear();
      return Promise.resolve();
    },
  };
  const all = host.primary?.<Findings>(own) ?? own;
  const routeIn = (query: string) => new URLSearchParams(query).get('route') ?? undefined;

  return {
    prepare: ({ config }) => ({
      activate() {
        const earlier = mirrors;
        mirrors = new Map();
        for (const { id, mirror: settings } of config.routes) {
          const key = keyOf(id, settings);
          if (settings && !mirrors.has(key))
            mirrors.set(key, earlier.get(key) ?? new Mirror(id, settings, host, metrics));
        }
        for (const [key, mirror] of earlier) if (!mirrors.has(key)) mirror.close();
        // The primary learns of a worker at its first call.
        all.list().catch(() => {});
      },
    }),
    filters(settings, route) {
      const key = keyOf(route.id, settings);
      // After the cache's filter, so that this stands around it, and sees the answers that clients get.
      return [
        { name: 'MirrorFilter', type: 'route', order: 9.5, run: (ctx) => intercept(ctx, mirrors.get(key)) },
      ];
    },
    endpoints: [
      {
        path: '/',
        async handle({ querystring }) {
          const wanted = routeIn(querystring);
          return { routes: (await all.list()).filter(({ route }) => !wanted || route === wanted) };
        },
      },
      { method: 'DELETE', path: '/', handle: ({ querystring }) => all.clear(routeIn(querystring)) },
    ],
    close: () => mirrors.forEach((mirror) => mirror.close()),
  };
}

function keyOf(routeId: string, settings: MirrorSettings | undefined): string {
  return JSON.stringify([routeId, settings]);
}

function intercept({ exchange }: RequestContext, mirror: Mirror | undefined): void {
  if (!mirror) return;
  const inner = exchange.interceptor;
  exchange.interceptor = (ctx, target, proxy) =>
    mirror.around(ctx, () => (inner ? inner(ctx, target, proxy) : proxy.send(ctx, target)));
}

function metricsOf({ metrics }: FeatureHost): MirrorMetrics {
  const results = metrics.counter(
    'gatewright_mirror_requests_total',
    'Requests chosen for a copy, by route and result: same, different, sent (answered, not compared), failed or dropped',
  );
  const kinds = metrics.counter(
    'gatewright_mirror_differences_total',
    'Copies whose answer differs, by route and kind: status, header or body',
  );
  return {
    result: (route, result) => results.inc({ route, result }),
    difference: (route, kind) => kinds.inc({ route, kind }),
  };
}
