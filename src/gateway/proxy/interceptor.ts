import type { RequestContext } from '../request/exchange.ts';
import type { Target } from '../routing/targets.ts';
import type { OriginProxy } from './origin-proxy.ts';

/**
 * Stands around a request's call to its origin, and may answer without making it. It runs in the call's own
 * place, so every guard and filter before that has had its turn.
 */
export type Interceptor = (
  ctx: RequestContext,
  target: Target,
  proxy: OriginProxy,
) => Promise<void> | undefined;

declare module '../request/exchange.ts' {
  interface Exchange {
    /** Set by a feature's filter. */
    interceptor?: Interceptor;
    /** Answers that the interceptor gets as failures, to replace them. */
    failingStatuses?: readonly number[];
  }
}

export const callOrigin: Interceptor = (ctx, target, proxy) => {
  const { interceptor } = ctx.exchange;
  return interceptor ? interceptor(ctx, target, proxy) : proxy.send(ctx, target);
};
