import type { Duplex, Readable } from 'node:stream';
import type { Context, ParameterizedContext } from 'koa';
import type { Instance } from '../../discovery/instance.ts';
import { hasStatus } from '../../runtime/internals/koa.ts';
import type { Cancellation } from '../../upstream/cancellation.ts';
import type { UpstreamFailure } from '../../upstream/failure.ts';
import type { Guarding } from '../guards/guarded-routes.ts';
import type { HeaderList } from '../http/header-list.ts';
import type { RequestPath } from '../routing/request-path.ts';
import type { CompiledRoute, StrippedPath } from '../routing/route.ts';
import type { FilterChain, Trace } from './chain.ts';
import type { GatewayFields } from './context.ts';
import type { Filter } from './filter.ts';
import type { Snapshot } from './snapshot.ts';
import { PendingRequest } from './upstream-request.ts';

const NONE: readonly Guarding[] = [];

/** What the gateway keeps about one request, apart from what filters are promised. */
export class Exchange {
  /** A request keeps the configuration that it began with. */
  readonly snapshot: Snapshot;
  /** The snapshot's common one until the route is known. */
  chain: FilterChain;
  /** Stops the call in flight. */
  cancellation: Cancellation | undefined;
  /** Set by `reply`. */
  replied = false;
  /** The path that the routes were tried on. */
  path: RequestPath | undefined;
  stripped: StrippedPath | undefined;
  /** Whether a `forward:` target sent the request round again, and the route that had that target. */
  forwarded = false;
  forwardedBy: CompiledRoute | undefined;
  /** The routes whose guards it meets, its own among them, and those that it met on its way to a `forward:`. */
  guarding = NONE;
  guardingBeforeForward = NONE;
  /** The client's credentials that are still on the request only because it goes to an nginx group. */
  forSitesOnly: readonly string[] | undefined;
  /** The methods that its form names, if the guards needed to know. */
  formMethods: readonly string[] | undefined;
  /** Put between the client's body and the origin, if that body is streamed. */
  watchBody: ((body: Readable) => Readable) | undefined;
  /** The client's body once it has been asked for: a promise when a filter is reading it. */
  clientBody: Promise<Buffer> | Buffer | Readable | null | undefined;
  /** The instance of the latest attempt. */
  instance: Instance | undefined;
  attempts = 0;
  /** Why a fallback answered. */
  fallbackCause: UpstreamFailure | undefined;
  /** Set while the response is the origin's. */
  originHeaders: HeaderList | undefined;
  /** The origin's body while it streams, whatever filters have piped it through. */
  originStream: Readable | undefined;
  tunnel: Duplex | undefined;
  requestId: string | undefined;
  /** Set when an admin asked for the filters' times. */
  trace: Trace | undefined;
  /** The client's address, kept only for the access log and spans. */
  client: string | undefined;
  endSpan: (() => void) | undefined;

  constructor(snapshot: Snapshot) {
    this.snapshot = snapshot;
    this.chain = snapshot.chains.common;
    for (const plugin of this.chain.held) plugin.requests++;
  }

  useChain(chain: FilterChain): void {
    if (chain === this.chain) return;
    for (const plugin of chain.held) plugin.requests++;
    this.#letGo();
    this.chain = chain;
  }

  /** After the last filter. A body that is still on its way may pass through a plugin's stream. */
  end({ req, res }: Pick<Context, 'req' | 'res'>): void {
    if (this.chain.held.length === 0) return;
    if (res.writableEnded || res.destroyed || req.socket.destroyed || res.statusCode === 101) this.#letGo();
    else res.once('close', () => this.#letGo());
  }

  #letGo(): void {
    for (const plugin of this.chain.held) plugin.requests--;
  }
}

interface InternalFields extends GatewayFields {
  route: CompiledRoute | undefined;
  upstream: PendingRequest;
  exchange: Exchange;
}

/** A filter's context, as the gateway's own code sees it. */
export type RequestContext = ParameterizedContext<Record<string, unknown>, InternalFields>;

/** A filter with a name and the gateway's own view of the context. */
export interface BuiltInFilter extends Pick<Filter, 'type'> {
  name: string;
  order: number;
  shouldFilter?(ctx: RequestContext): unknown;
  run(ctx: RequestContext): unknown;
}

/** Gives a Koa context its fields, always in one order so that all contexts share a shape. */
export function beginExchange(context: Context, snapshot: Snapshot): RequestContext {
  const ctx = context as unknown as RequestContext;
  ctx.startedAt = performance.now();
  ctx.exchange = new Exchange(snapshot);
  ctx.upstream = new PendingRequest(ctx.req);
  ctx.route = undefined;
  ctx.user = undefined;
  ctx.error = undefined;
  return ctx;
}

/** Whether there is an answer: from `reply`, from an origin, or from a filter setting status or body. */
export function isAnswered(ctx: RequestContext): boolean {
  return hasStatus(ctx) || ctx.respond === false;
}

/** The client's path without its query or `;jsessionid=…`, either of which can be a secret. */
export function loggedPath(ctx: RequestContext): string {
  return ctx.originalUrl.replace(/\?.*|;[^/?]*/gs, '');
}
