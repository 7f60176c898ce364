import { pathOf } from '../../gateway/guards/routed-request.ts';
import { FORWARDED_HEADERS } from '../../gateway/http/proxy-headers.ts';
import { FORWARD } from '../../gateway/http/url-target.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import type { Interceptor } from '../../gateway/proxy/interceptor.ts';
import { readRequestBody } from '../../gateway/request/bodies.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { pathRewriter } from '../../gateway/routing/path-steps.ts';
import { UpstreamFailure } from '../../upstream/failure.ts';
import { isAnsweredAt } from './target.ts';

export function setup(): FeatureHooks<string> {
  return {
    filters(template, route) {
      const fill = pathRewriter([{ set: template }], route.pattern.text);
      const run = (ctx: RequestContext) => arm(ctx, () => fill('/', pathOf(ctx)));
      return [{ name: 'FallbackPathFilter', type: 'route', order: 9, run }];
    },
  };
}

/** Turns a failed call into a `forward:`, which the filter after those that call an origin then serves. */
function arm({ exchange, upstream, req, route }: RequestContext, path: () => string): void {
  if (exchange.forwarded) return;
  const canFallBack = () => {
    const facts = { method: upstream.method, headers: req.headers, query: upstream.query };
    return isAnsweredAt(exchange.snapshot.table, path(), facts);
  };
  const inner: Interceptor = exchange.interceptor ?? ((ctx, target, proxy) => proxy.send(ctx, target));
  const statuses = route?.config.fallbackStatuses;
  if (statuses && canFallBack()) exchange.failingStatuses = statuses;
  exchange.interceptor = async (ctx, target, proxy) => {
    const length = Number(req.headers['content-length']);
    const limit = route?.config.retry?.maxBodySize ?? target.settings.retry.maxBodySize;
    const body = length > 0 && length <= limit ? await readRequestBody(ctx) : undefined;
    try {
      await inner(ctx, target, proxy);
    } catch (error) {
      if (!(error instanceof UpstreamFailure) || error.kind === 'cancelled' || !canFallBack()) throw error;
      ctx.log.warn({ kind: error.kind }, `Using the fallback path of ${target.name}`);
      exchange.fallbackCause = error;
      exchange.interceptor = exchange.failingStatuses = undefined;
      upstream.url = `${FORWARD}/`;
      upstream.path = path();
      // The fallback's route adds this hop again.
      for (const name of FORWARDED_HEADERS) upstream.setHeader(name, req.headers[name]);
      // The failed call may have used the body up.
      if (upstream.method !== 'GET' && upstream.method !== 'HEAD') upstream.body = body ?? Buffer.alloc(0);
    }
  };
}
