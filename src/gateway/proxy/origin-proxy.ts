import { Readable } from 'node:stream';
import type { Fallback, ServiceConfig } from '../../config/model.ts';
import type { Logger } from '../../runtime/log.ts';
import { isIdempotent } from '../../upstream/call.ts';
import { UpstreamFailure } from '../../upstream/failure.ts';
import type { RetrySettings } from '../../upstream/settings.ts';
import type { Upstreams } from '../../upstream/upstreams.ts';
import { outgoingBody } from '../request/bodies.ts';
import type { RequestContext } from '../request/exchange.ts';
import type { Target } from '../routing/targets.ts';
import { createForwarder, type ForwarderKind } from './forwarders/create.ts';
import type { Forwarder, OriginResponse } from './forwarders/forwarder.ts';
import { type CallBody, OriginCall, routeRetry } from './origin-call.ts';
import { adoptResponse, fixedResponse } from './origin-response.ts';
import { Replay } from './replay.ts';

/** Sends `ctx.upstream` and makes the answer the response. Its connections outlast reloads. */
export class OriginProxy {
  readonly #upstreams: Upstreams;
  readonly #log: Logger;
  readonly #forwarders: Partial<Record<ForwarderKind, Forwarder>> = {};

  constructor(upstreams: Upstreams, log: Logger) {
    this.#upstreams = upstreams;
    this.#log = log;
  }

  /** `take` gets the answer. */
  async send(ctx: RequestContext, target: Target, take = adoptResponse): Promise<void> {
    const fallback = ctx.route?.config.fallback ?? target.settings.fallback;
    const pending = outgoingBody(ctx);
    let body: CallBody = pending instanceof Promise ? await pending : pending;
    if (body instanceof Readable) body = replayedIfNeedBe(ctx, body, target.settings);
    const call = this.#createCall(ctx, target, body);
    if (fallback) call.fallback = (failure) => this.#fallBack(ctx, fallback, failure, target, call, body);
    ctx.res.on('close', () => cancelIfUnanswered(ctx));
    try {
      const answer = await this.#upstreams.call(target.name, target.settings, call);
      if (ctx.exchange.failingStatuses?.includes(answer.status)) {
        call.discard(answer);
        throw new UpstreamFailure('status', `The origin answered ${answer.status}`);
      }
      take(ctx, answer);
    } finally {
      if (body instanceof Replay) body.release();
    }
  }

  /** Whether the request's service is an nginx group. Its name cannot tell, as any service may have that name. */
  goesToSites({ upstream: { serviceId }, exchange }: RequestContext): boolean {
    if (!serviceId) return false;
    const { settings } = exchange.snapshot.targets.service(serviceId);
    return this.#upstreams.instances(serviceId, settings)[0]?.sites !== undefined;
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#forwarders).map((forwarder) => forwarder.close()));
  }

  #createCall(ctx: RequestContext, { settings, basePath }: Target, body: CallBody): OriginCall {
    const { exchange } = ctx;
    const { config, rules } = exchange.snapshot;
    const kind = (ctx.route?.config.protocol ?? settings.protocol) === 'http2' ? 'http2' : config.forwarder;
    const forwarder = (this.#forwarders[kind] ??= createForwarder(kind));
    const call = new OriginCall(ctx, forwarder, settings, basePath, body);
    const rule = settings.balancer.file === undefined ? undefined : rules.get(settings.balancer.file);
    if (rule) call.choose = (candidates) => rule.choose(candidates, ctx);
    exchange.cancellation = call.cancellation;
    if (ctx.req.socket.destroyed) cancelIfUnanswered(ctx);
    return call;
  }

  #fallBack(
    ctx: RequestContext,
    fallback: Fallback,
    failure: UpstreamFailure,
    failed: Target,
    call: OriginCall,
    body: CallBody,
  ): OriginResponse | Promise<OriginResponse> {
    const { exchange } = ctx;
    // The last failure alone does not tell: an earlier attempt may have arrived.
    const isRepeatable =
      !call.mayHaveArrived || (mayBeSentTwice(call.method, failed.settings.retry) && call.canReplay());
    if ('serviceId' in fallback && (!isRepeatable || fallback.serviceId === failed.name)) throw failure;
    exchange.fallbackCause = failure;
    this.#log.warn({ route: ctx.route?.id, kind: failure.kind }, `Using the fallback of ${failed.name}`);
    if (!('serviceId' in fallback)) return fixedResponse(fallback);
    // That service's own fallback is not used, so fallbacks cannot form a circle.
    const target = exchange.snapshot.targets.service(fallback.serviceId);
    const { instance } = exchange;
    const answer = this.#upstreams.call(target.name, target.settings, this.#createCall(ctx, target, body));
    return answer.catch((error: unknown) => {
      // The first service's answer stands, and its redirects are rewritten by its address.
      if (failure.kind === 'status') exchange.instance = instance;
      throw error;
    });
  }
}

/** A fallback goes by the service's own settings, and a retry by the route's. */
function replayedIfNeedBe(ctx: RequestContext, body: Readable, service: ServiceConfig): CallBody {
  const { method } = ctx.upstream;
  const retry = routeRetry(ctx, service) ?? service.retry;
  const isNeeded = mayBeSentTwice(method, service.retry) || mayBeSentTwice(method, retry);
  return isNeeded ? new Replay(body, retry.maxBodySize) : body;
}

function mayBeSentTwice(method: string, retry: RetrySettings): boolean {
  return retry.allMethods || isIdempotent(method);
}

function cancelIfUnanswered({ exchange, res }: RequestContext): void {
  if (!res.headersSent)
    exchange.cancellation?.cancel(new UpstreamFailure('cancelled', 'The client went away'));
}
