import Koa, { type Middleware } from 'koa';
import { messageOf } from '../runtime/errors.ts';
import { HttpError } from '../runtime/http-error.ts';
import { localUrl } from '../runtime/listen.ts';
import type { Logger } from '../runtime/log.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { accessCheck } from './api/access.ts';
import type { Mount } from './api/app.ts';
import { reportErrors } from './api/report-errors.ts';
import { closeListener, createListener, openPort } from './listener.ts';
import type { RegistrySettings } from './settings.ts';

/** The registry's port and credentials without the registry, for a part that needs them while it is off. */
export async function startPrivatePort(config: RegistrySettings, { middleware, open }: Mount, log: Logger) {
  const checkAccess = accessCheck(config);
  const admit: Middleware = (ctx, next) => {
    const refusal = open?.(ctx) ? undefined : checkAccess(ctx.req);
    if (refusal) throw refusal;
    return next();
  };
  const app = new Koa()
    .use(reportErrors(throttled(log)))
    .use(admit)
    .use(middleware)
    .use(() => Promise.reject(new HttpError(404, 'The built-in registry is off')));
  app.on('error', (error) => log.debug({ reason: messageOf(error) }, 'A private connection failed'));

  const server = await createListener(config);
  const handle = app.callback();
  server.on('request', (request, response) => void handle(request, response));
  const port = await openPort(server, config, 'the private port');
  return {
    url: localUrl(config.tls ? 'https' : 'http', config.address, port),
    close: () => closeListener(server),
  };
}
