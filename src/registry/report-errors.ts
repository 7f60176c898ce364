import Koa, { type Middleware } from 'koa';
import type { Logger } from '../runtime/log.ts';

/** Answers a thrown error as Eureka does, with `{ error }`. Logs it too, as many clients hide the answer. */
export function reportErrors(log: Logger): Middleware {
  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      const request = { method: ctx.method, url: ctx.url.split('?')[0], client: ctx.ip };
      if (error instanceof Koa.HttpError && error.expose) {
        log.warn({ ...request, reason: error.message }, 'The registry refused a request');
        ctx.status = error.status;
        ctx.body = { error: error.message };
      } else {
        log.error({ ...request, err: error }, 'The registry failed on a request');
        ctx.status = 500;
        ctx.body = { error: 'The registry failed; its log has the cause' };
      }
    }
  };
}
