import type Koa from 'koa';
import { codeOf } from '../runtime/errors.ts';
import { HttpError } from '../runtime/http-error.ts';
import { LeanKoa } from '../runtime/internals/koa.ts';
import { type Logger, withFields } from '../runtime/log.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { clientAddress } from './http/client-address.ts';
import { peerAddress } from './http/proxy-headers.ts';
import { settle } from './http/settle.ts';
import { afterReads } from './http/turn.ts';
import type { LoadShedder } from './listener/load-shedder.ts';
import { OVERLOADED, shed } from './listener/overloaded.ts';
import { isGone } from './listener/response-faults.ts';
import type { Observer } from './observe/observer.ts';
import { readRequestBody, readResponseBody } from './request/bodies.ts';
import type { GatewayFields } from './request/context.ts';
import { beginExchange, type RequestContext } from './request/exchange.ts';
import { handleRequest } from './request/lifecycle.ts';
import type { LocalEndpoints } from './request/local-endpoints.ts';
import { reply } from './request/reply.ts';
import { addShortcuts } from './request/shortcuts.ts';
import type { Snapshot } from './request/snapshot.ts';

type ContextMethods = Pick<GatewayFields, 'reply' | 'readBody' | 'readResponseBody'>;

const CONTEXT_METHODS: ContextMethods & ThisType<RequestContext> = {
  reply(status, body, headers) {
    reply(this, status, body, headers);
  },
  readBody() {
    return readRequestBody(this);
  },
  readResponseBody() {
    return readResponseBody(this);
  },
};

interface AppParts {
  snapshot: () => Snapshot;
  local: LocalEndpoints;
  shedder: LoadShedder;
  observer: Observer;
  log: Logger;
}

/** The Koa application on the public port: it settles each request, then tries the gateway's own endpoints, then the filters. */
export function createApp({ snapshot, local, shedder, observer, log: fullLog }: AppParts): Koa {
  // For what can happen once for each request.
  const log = throttled(fullLog);
  const app = new LeanKoa();
  Object.assign(app.context, CONTEXT_METHODS);
  addShortcuts(app);
  Object.defineProperty(app.context, 'log', {
    get(this: RequestContext) {
      return withFields(fullLog, { requestId: this.exchange?.requestId, route: this.route?.id });
    },
    // A filter may keep a logger of its own there.
    set(this: RequestContext, value: unknown) {
      Object.defineProperty(this, 'log', { value, writable: true, configurable: true, enumerable: true });
    },
  });

  const filter = (ctx: Koa.Context, refusal?: HttpError) =>
    handleRequest(beginExchange(ctx, snapshot()), observer, log, refusal);

  function filterOrShed(ctx: Koa.Context, admitted: boolean | Promise<boolean>): Promise<void> | void {
    if (admitted instanceof Promise) return admitted.then((later) => filterOrShed(ctx, later));
    // A filter that waited for a gone response's `close` would never hear it.
    if (admitted) return isGone(ctx.res) ? observer.traffic.recordLeft() : filter(ctx);
    log.warn({}, `${OVERLOADED}, and answers 503 to the requests that it has no time for`);
    observer.traffic.recordShed();
    shed(ctx, snapshot().config.server);
  }

  app.use((ctx) => {
    const refusal = settleContext(ctx, snapshot());
    if (refusal) return filter(ctx, refusal);
    return local.serve(ctx, () => afterReads().then(() => filterOrShed(ctx, shedder.admit())));
  });
  app.on('error', (error: Error) => {
    // Koa reports broken client connections here too, and those are no fault of the gateway's.
    const level = /^(?:ECONN|EPIPE|ETIMEDOUT|HPE_|ERR_STREAM|ERR_HTTP)/.test(codeOf(error) ?? '')
      ? 'debug'
      : 'error';
    log[level]({ stack: error.stack }, error.message);
  });
  return app;
}

/** Settles the request and its client, and gives the refusal if it has no one reading. */
function settleContext(ctx: Koa.Context, { config, trustedProxies }: Snapshot): HttpError | undefined {
  const { req, request } = ctx;
  const isStranger = config.server.trustedProxies.length > 0 && !trustedProxies.has(peerAddress(req));
  // Koa's own `ip` believes X-Forwarded-For from everyone or from no one.
  request.ip = isStranger ? peerAddress(req) : clientAddress(req, trustedProxies);
  try {
    settle(req, isStranger && !config.compatibility.forwardedFromAnyone);
    return undefined;
  } catch (error) {
    if (error instanceof HttpError) return error;
    throw error;
  } finally {
    ctx.originalUrl = request.originalUrl = req.url ?? '';
  }
}
