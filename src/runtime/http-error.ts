import { STATUS_CODES } from 'node:http';
import type { Context } from 'koa';

/** A refusal whose status, message and headers are meant for the client. */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly expose = true;
  readonly status: number;
  readonly headers: Record<string, string> | undefined;

  constructor(status: number, message: string, headers?: Record<string, string>) {
    // Refusals come in floods, and a stack would cost more than the rest of the answer.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.status = status;
    this.headers = headers;
  }
}

/** Spring Boot's error fields, which Zuul's clients already parse. */
export function errorBody(ctx: Pick<Context, 'originalUrl'>, status: number, message: string) {
  return {
    timestamp: timestamp(),
    status,
    error: STATUS_CODES[status] ?? 'Error',
    message,
    // The query may hold a token.
    path: ctx.originalUrl.split('?', 1)[0],
  };
}

let latest = { at: 0, text: '' };

/** In a flood many refusals share a millisecond, and formatting a date is slow. */
function timestamp(): string {
  const at = Date.now();
  if (at !== latest.at) latest = { at, text: new Date(at).toISOString() };
  return latest.text;
}
