import Koa, { type Context, type Middleware } from 'koa';
import { messageOf } from '../../runtime/errors.ts';
import { throttled } from '../../runtime/throttled-log.ts';
import type { Parts } from '../parts.ts';
import { IDENTITY_HEADER, OWN_ADDRESS } from '../peers/remote-server.ts';
import { accessCheck } from './access.ts';
import { answerEmpty } from './answers.ts';
import { eurekaApi } from './eureka-api.ts';
import { reportErrors } from './report-errors.ts';

export interface Mount {
  middleware: Middleware;
  /** Picks the requests that need no credentials. They reach this middleware only. */
  open?: (ctx: Context) => boolean;
}

/** `mounts` may grow while the app serves. */
export function createApp(parts: Parts, mounts: readonly Mount[]): Koa {
  const { log, settings, nodeId } = parts;
  const checkAccess = accessCheck(settings);
  const api = eurekaApi(parts);
  const app = new Koa();

  const runMounts = async (ctx: Context, index: number): Promise<void> => {
    await mounts[index]?.middleware(ctx, () => runMounts(ctx, index + 1));
  };
  const admit: Middleware = (ctx, next) => {
    if (ctx.get(IDENTITY_HEADER) === nodeId) return answerEmpty(ctx, OWN_ADDRESS);
    const isEureka = ctx.path.startsWith('/eureka/');
    const opened = isEureka ? undefined : mounts.find(({ open }) => open?.(ctx));
    if (opened) return opened.middleware(ctx, () => Promise.resolve()) as unknown;
    checkAccess(ctx);
    return isEureka ? next() : runMounts(ctx, 0);
  };

  app
    .use(reportErrors(throttled(log)))
    .use(admit)
    .use(api.routes())
    .use(api.allowedMethods());
  app.on('error', (error) => log.debug({ reason: messageOf(error) }, 'A registry connection failed'));
  return app;
}
