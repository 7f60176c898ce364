import type { RequestListener } from 'node:http';
import Koa, { type Context, type Middleware } from 'koa';
import { messageOf } from '../../runtime/errors.ts';
import { throttled } from '../../runtime/throttled-log.ts';
import type { Parts } from '../parts.ts';
import { IDENTITY_HEADER, OWN_ADDRESS } from '../peers/remote-server.ts';
import { type AccessCheck, accessCheck } from './access.ts';
import { answerEmpty } from './answers.ts';
import { eurekaApi } from './eureka-api.ts';
import { quickHeartbeat } from './quick-heartbeat.ts';
import { reportErrors } from './report-errors.ts';

export interface Mount {
  middleware: Middleware;
  /** Picks the requests that need no credentials. They reach this middleware only. */
  open?: (ctx: Context) => boolean;
}

/** `mounts` may grow while the app serves. */
export function createHandler(parts: Parts, mounts: readonly Mount[]): RequestListener {
  const checkAccess = accessCheck(parts.settings);
  const answerHeartbeat = quickHeartbeat(parts, checkAccess);
  const handle = createApp(parts, mounts, checkAccess).callback();
  return (request, response) => {
    if (!answerHeartbeat(request, response)) void handle(request, response);
  };
}

function createApp(parts: Parts, mounts: readonly Mount[], checkAccess: AccessCheck): Koa {
  const { log, nodeId } = parts;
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
    const refusal = checkAccess(ctx.req);
    if (refusal) throw refusal;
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
