import { Readable } from 'node:stream';
import type { Config, ServiceConfig } from '../config/model.ts';
import type { Instance } from '../discovery/instance.ts';
import { UpstreamFailure } from '../upstream/failure.ts';
import type { Call } from '../upstream/service.ts';
import type { Upstreams } from '../upstream/upstreams.ts';
import { outgoingBody, setBodyAsIs } from './bodies.ts';
import type { RequestContext } from './exchange.ts';
import { createForwarder } from './forward/create.ts';
import type { Forwarder, OriginResponse, OutgoingRequest } from './forward/forwarder.ts';
import { upgradeOf } from './listener/upgrade.ts';
import { droppedHeaders } from './routing/route.ts';
import { joinPaths, joinQuery, splitUrl } from './routing/url-target.ts';

/** RFC 9110 section 9.2.2. */
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

/** Sends `ctx.upstream` and makes the origin's answer the response. Its connections outlast reloads. */
export class OriginProxy {
  readonly #upstreams: Upstreams;
  readonly #forwarders: Partial<Record<Config['forwarder'], Forwarder>> = {};

  constructor(upstreams: Upstreams) {
    this.#upstreams = upstreams;
  }

  async toService(ctx: RequestContext, serviceId: string): Promise<void> {
    const { config } = ctx.exchange.snapshot;
    const service = config.services.get(serviceId) ?? config.serviceDefaults;
    const call = this.#prepare(ctx, service, '', await outgoingBody(ctx));
    adoptResponse(ctx, await this.#upstreams.callService(serviceId, service.instances, call));
  }

  async toUrl(ctx: RequestContext, url: string): Promise<void> {
    const { origin, basePath } = splitUrl(url);
    const call = this.#prepare(
      ctx,
      ctx.exchange.snapshot.config.urlDefaults,
      basePath,
      await outgoingBody(ctx),
    );
    adoptResponse(ctx, await this.#upstreams.callOrigin(origin, call));
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#forwarders).map((forwarder) => forwarder.close()));
  }

  #prepare(
    ctx: RequestContext,
    service: ServiceConfig,
    basePath: string,
    body: OutgoingRequest['body'],
  ): Call<OriginResponse> {
    const { exchange, upstream, req } = ctx;
    const kind = exchange.snapshot.config.forwarder;
    const forwarder = (this.#forwarders[kind] ??= createForwarder(kind));
    const timeout = ctx.route?.config.timeout;
    const options = timeout === undefined ? service : { ...service, timeout };
    const request = {
      method: upstream.method,
      target: joinQuery(joinPaths(basePath, upstream.path), upstream.search),
      headers: upstream.headerMap,
      body,
      upgrade: upgradeOf(req),
    };
    cancelWhenClientLeaves(ctx);
    return {
      repeatable: IDEMPOTENT.has(request.method) && !(body instanceof Readable),
      attempt(instance: Instance) {
        exchange.instance = instance;
        exchange.attempts++;
        return forwarder.send(instance.origin, request, options, exchange.cancellation);
      },
    };
  }
}

function cancelWhenClientLeaves({ exchange, req, res }: RequestContext): void {
  const cancel = () => {
    if (!res.headersSent)
      exchange.cancellation.cancel(new UpstreamFailure('cancelled', 'The client went away'));
  };
  if (req.socket.destroyed) cancel();
  else res.on('close', cancel);
}

function adoptResponse(ctx: RequestContext, { status, headers, body, tunnel }: OriginResponse): void {
  const { exchange, res } = ctx;
  const dropped = ctx.route?.droppedHeaders ?? droppedHeaders(exchange.snapshot.config.routing);
  exchange.originHeaders = headers;
  exchange.tunnel = tunnel;
  ctx.status = status;
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || dropped.includes(name)) continue;
    // What a pre filter set stands, except that both sides' cookies and Vary lists count.
    if (!res.hasHeader(name)) res.setHeader(name, value);
    else if (name === 'set-cookie' || name === 'vary') ctx.append(name, value);
    else if (name.startsWith('content-') && name !== 'content-security-policy') res.setHeader(name, value);
  }
  if (body) setBodyAsIs(ctx, body);
}
