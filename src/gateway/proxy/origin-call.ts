import { Readable } from 'node:stream';
import type { ServiceConfig } from '../../config/model.ts';
import type { Instance } from '../../discovery/instance.ts';
import { isUnresolved } from '../../runtime/host-names.ts';
import type { Call } from '../../upstream/call.ts';
import { Cancellation } from '../../upstream/cancellation.ts';
import type { RetrySettings } from '../../upstream/settings.ts';
import type { HeaderList } from '../http/header-list.ts';
import { joinPaths, joinQuery } from '../http/url-target.ts';
import { upgradeOf } from '../listener/upgrade.ts';
import type { RequestContext } from '../request/exchange.ts';
import { siteCall } from '../request/site-call.ts';
import { withholdFromOthers } from '../request/site-credentials.ts';
import type { Forwarder, ForwardOptions, OriginResponse, OutgoingRequest } from './forwarders/forwarder.ts';
import { Replay } from './replay.ts';
import { passEarlyHints } from './side-headers.ts';

export type CallBody = OutgoingRequest['body'] | Replay;

/** The service's retry settings with the route's on top, if the route has any. */
export function routeRetry(
  { route, upstream }: RequestContext,
  service: ServiceConfig,
): RetrySettings | undefined {
  const own = route?.config.retry;
  const isListed = own?.methods?.includes(upstream.method);
  return own && { ...service.retry, ...own, ...(isListed && { allMethods: true }) };
}

/** A client's request, as a call to one service or url. */
export class OriginCall implements Call<OriginResponse> {
  readonly method: string;
  readonly retryable: boolean | undefined;
  readonly retry: Call<OriginResponse>['retry'];
  readonly cancellation = new Cancellation();
  mayHaveArrived = false;
  choose: Call<OriginResponse>['choose'];
  fallback: Call<OriginResponse>['fallback'];
  readonly #ctx: RequestContext;
  readonly #forwarder: Forwarder;
  readonly #service: ServiceConfig;
  readonly #options: ForwardOptions;
  readonly #target: string;
  readonly #body: CallBody;

  constructor(
    ctx: RequestContext,
    forwarder: Forwarder,
    service: ServiceConfig,
    basePath: string,
    body: CallBody,
  ) {
    const { upstream, route } = ctx;
    const timeout = route?.config.timeout ?? service.timeout;
    const stallTimeout = route?.config.stallTimeout ?? service.stallTimeout;
    this.method = upstream.method;
    const connectTimeout = route?.config.connectTimeout ?? service.connectTimeout;
    const isListed = route?.config.retry?.methods?.includes(this.method);
    this.retryable = route?.config.retryable === false ? false : (isListed ?? route?.config.retryable);
    this.retry = routeRetry(ctx, service);
    this.#ctx = ctx;
    this.#forwarder = forwarder;
    this.#service = service;
    const isAsService =
      timeout === service.timeout &&
      stallTimeout === service.stallTimeout &&
      connectTimeout === service.connectTimeout;
    this.#options = isAsService ? service : { ...service, timeout, stallTimeout, connectTimeout };
    this.#target = joinQuery(joinPaths(basePath, upstream.path), upstream.search);
    this.#body = body;
  }

  attempt(instance: Instance): Promise<OriginResponse> {
    const { exchange, upstream, req } = this.#ctx;
    exchange.instance = instance;
    exchange.attempts++;
    if (exchange.forSitesOnly && !instance.sites) withholdFromOthers(this.#ctx);
    const request = {
      method: this.method,
      target: this.#target,
      headers: upstream.headerList,
      body: this.#body instanceof Replay ? this.#body.open() : this.#body,
      upgrade: upgradeOf(req),
      listener: this,
    };
    if (!instance.sites)
      return this.#forwarder.send(instance.origin, request, this.#options, this.cancellation);
    const { origin, headers, tls } = siteCall(this.#ctx, instance, instance.sites, this.#options.tls);
    return this.#forwarder.send(
      origin,
      { ...request, headers },
      { ...this.#options, tls },
      this.cancellation,
    );
  }

  onEarlyHints(headers: HeaderList): void {
    if (!this.#ctx.exchange.snapshot.config.compatibility.dropEarlyHints) passEarlyHints(this.#ctx, headers);
  }

  discard({ body, tunnel }: OriginResponse): void {
    if (body instanceof Readable) body.destroy();
    tunnel?.destroy();
  }

  answeredBy(instance: Instance): void {
    this.#ctx.exchange.instance = instance;
  }

  isResolving(): boolean {
    return isUnresolved(this.#ctx.exchange.instance?.origin);
  }

  canReplay(): boolean {
    return this.#body instanceof Replay ? this.#body.isWhole : !(this.#body instanceof Readable);
  }

  isUploading(): boolean {
    return (this.#body instanceof Readable || this.#body instanceof Replay) && !this.#ctx.req.complete;
  }

  stickyKey(): string | undefined {
    const ctx = this.#ctx;
    if (ctx.upstream.stickyKey !== undefined) return ctx.upstream.stickyKey;
    const [source, name = ''] = (this.#service.balancer.stickyBy ?? 'ip').split(/:(.*)/);
    if (source === 'header') return ctx.get(name);
    if (source === 'cookie') return ctx.cookies.get(name);
    if (source === 'query') return new URLSearchParams(ctx.querystring).get(name) ?? undefined;
    return source === 'user' ? ctx.user?.id : ctx.ip;
  }
}
