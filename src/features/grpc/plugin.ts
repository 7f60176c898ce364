import { STATUS_CODES } from 'node:http';
import type { Http2ServerResponse, OutgoingHttpHeaders } from 'node:http2';
import { finished, Readable } from 'node:stream';
import { isGrpc, isGrpcCall, parseTimeout, statusFields } from '../../gateway/http/grpc.ts';
import { OriginBody } from '../../gateway/http/origin-body.ts';
import { clientBody } from '../../gateway/listener/request-body.ts';
import { cutIfStalled, isGone } from '../../gateway/listener/response-faults.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import { passTrailers } from '../../gateway/proxy/side-headers.ts';
import { type BuiltInFilter, isAnswered, type RequestContext } from '../../gateway/request/exchange.ts';
import { LONGEST_TIMER, startTimer } from '../../runtime/wait.ts';
import { UpstreamFailure } from '../../upstream/failure.ts';

/** These describe a body that is not sent, or have no place in HTTP/2. */
const NOT_WITH_A_STATUS = /^(content-(length|encoding)|connection|keep-alive|transfer-encoding|upgrade)$/;

export function setup(): FeatureHooks<true> {
  return { filters: () => [callFilter], prepare: () => ({ filters: [answerFilter] }) };
}

/** Lets a call's client be silent for as long as its deadline allows. */
const callFilter: BuiltInFilter = {
  name: 'GrpcCallFilter',
  type: 'route',
  order: 9,
  shouldFilter: (ctx) => isGrpcCall(ctx.req) && !isAnswered(ctx),
  run(ctx) {
    const { req, res, exchange, upstream } = ctx;
    if (exchange.clientBody === undefined && upstream.body === undefined) {
      const body = clientBody(req, res, { ...exchange.snapshot.config.server, stallTimeout: LONGEST_TIMER });
      exchange.clientBody = body && !body.destroyed && exchange.watchBody ? exchange.watchBody(body) : body;
    }
    const timeout = parseTimeout(ctx.get('grpc-timeout'));
    if (timeout === undefined || isGone(res)) return;
    // The client chose the deadline, so it counts against no instance and no breaker.
    const expire = () =>
      exchange.cancellation?.cancel(new UpstreamFailure('slow-caller', 'Deadline exceeded'));
    const timer = startTimer(timeout - (performance.now() - ctx.startedAt), expire);
    res.once('close', () => clearTimeout(timer));
  },
};

/** Sees that every call ends with a gRPC status, whoever answers it. */
const answerFilter: BuiltInFilter = {
  name: 'GrpcAnswerFilter',
  type: 'post',
  order: 999,
  shouldFilter: (ctx) =>
    isGrpcCall(ctx.req) && ctx.respond !== false && !ctx.res.headersSent && !isGone(ctx.res),
  run(ctx) {
    const { res } = ctx;
    const body: unknown = ctx.body;
    const isGrpcAnswer = res.statusCode === 200 && isGrpc(res.getHeader('content-type'));
    if (isGrpcAnswer && body instanceof OriginBody) return relay(ctx, body);
    if (res.hasHeader('grpc-status') && !(isGrpcAnswer && body)) return sendStatus(ctx, {});
    if (!isGrpcAnswer) sendStatus(ctx, statusFields(res.statusCode, reasonOf(ctx)));
  },
};

function reasonOf({ body, status, exchange }: RequestContext): string {
  const standard = `${status} ${STATUS_CODES[status] ?? ''}`;
  if (exchange.originHeaders) return `The answer is not gRPC, but HTTP ${standard}`;
  const { message, error } = (body ?? {}) as { message?: unknown; error?: unknown };
  return (
    [body, message, error].find((text): text is string => typeof text === 'string' && !!text) ?? standard
  );
}

/**
 * Sends headers that also end the stream, which gRPC calls Trailers-Only. A client may retry only after
 * those. `res` keeps its HTTP status, for the metrics and the access log.
 */
function sendStatus(ctx: RequestContext, fields: Record<string, string>): void {
  const head: OutgoingHttpHeaders = {};
  for (const [name, value] of Object.entries(ctx.res.getHeaders())) {
    if (NOT_WITH_A_STATUS.test(name)) continue;
    head[name] = Array.isArray(value) && name !== 'set-cookie' ? value.join(', ') : value;
  }
  const { stream } = ctx.res as unknown as Http2ServerResponse;
  ctx.respond = false;
  if (ctx.body instanceof Readable) ctx.body.destroy();
  if (stream.closed) return;
  stream.respond(
    { ...head, ...fields, ':status': 200, 'content-type': 'application/grpc' },
    { endStream: true },
  );
  endUpload(ctx);
}

/** Where a plain answer that breaks off resets its stream, this one ends with a status that says why. */
function relay(ctx: RequestContext, body: OriginBody): void {
  const { res } = ctx;
  ctx.respond = false;
  passTrailers(ctx, body);
  cutIfStalled(res, ctx.exchange.snapshot.config.server);
  res.once('close', () => body.destroy()).flushHeaders();
  finished(body, (error) => {
    if (isGone(res)) return;
    if (error) res.addTrailers(failureFields(error));
    res.end();
    endUpload(ctx);
  });
  body.pipe(res, { end: false });
}

function failureFields(error: Error & { expose?: boolean; status?: number }): Record<string, string> {
  const isTold = error instanceof UpstreamFailure || error.expose;
  return isTold ? statusFields(error.status ?? 500, error.message) : statusFields(500, 'The call broke off');
}

/** What the client still sends is thrown away. One that neither ends nor resets its call is cut. */
function endUpload({ req, res, exchange }: RequestContext): void {
  if (req.complete) return;
  const { stream } = res as unknown as Http2ServerResponse;
  if (exchange.clientBody instanceof Readable) exchange.clientBody.destroy();
  req.resume();
  const timer = setTimeout(() => stream.close(), exchange.snapshot.config.server.stallTimeout).unref();
  stream.once('close', () => clearTimeout(timer));
}
