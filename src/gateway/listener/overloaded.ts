import type { Http2ServerResponse } from 'node:http2';
import type { Context } from 'koa';
import type { ServerConfig } from '../../config/model.ts';
import { errorBody } from '../../runtime/http-error.ts';
import { isGrpcCall, statusFields } from '../http/grpc.ts';
import { sendResponse } from './response.ts';

export const OVERLOADED = 'The gateway is overloaded';

/** Answers without running a filter, as the filters' work is what there is no time for. */
export function shed(ctx: Context, config: ServerConfig): void {
  ctx.status = 503;
  if (isGrpcCall(ctx.req)) return shedCall(ctx);
  ctx.set('retry-after', '1');
  ctx.body = errorBody(ctx, 503, OVERLOADED);
  sendResponse(ctx, undefined, config);
}

/** Headers that also end the stream, after which a gRPC client may retry. */
function shedCall(ctx: Context): void {
  const { stream } = ctx.res as unknown as Http2ServerResponse;
  ctx.respond = false;
  if (stream.closed) return;
  const head = { ':status': 200, 'content-type': 'application/grpc', ...statusFields(503, OVERLOADED) };
  // Node.js then resets a stream whose upload nobody reads.
  stream.respond(head, { endStream: true });
}
