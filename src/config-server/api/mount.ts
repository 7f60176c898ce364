import Koa, { type Context, type Middleware } from 'koa';
import Router from 'koa-router';
import { ConfigError } from '../../config/problem.ts';
import type { ConfigServerConfig } from '../../config/sections/config-server.ts';
import { errorBody, HttpError } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import type { Keyring } from '../encryption/keyring.ts';
import { addEncryptionRoutes } from './encryption.ts';
import { addMonitorRoutes } from './monitor.ts';
import { addReadRoutes, type Reader } from './reads.ts';

export const CONFIG_PATH = '/config';

export interface Access {
  /** Whether the port asks for credentials, so that a request which is not `open` has shown them. */
  hasCredentials: boolean;
  /** An admin's token serves for `/encrypt`, `/decrypt` and `busrefresh` too. */
  adminTokens?: { verify(token: string): { role: string } | undefined };
}

export interface Mount {
  /** Answers everything under `/config/`, and passes the rest on. */
  middleware: Middleware;
  /** Picks the requests that bring proof of their own, and so need not show the port's credentials. */
  open: (ctx: Context) => boolean;
}

interface MountOptions extends Access {
  config: ConfigServerConfig;
  reader: Reader;
  keyring: Keyring | undefined;
  pushed: (services: string[]) => Promise<void>;
  log: Logger;
}

export function createMount(options: MountOptions): Mount {
  const { config, reader, keyring, hasCredentials, adminTokens, pushed, log } = options;
  const secret = config.monitor?.secret;
  const isAdmin = (ctx: Context) => {
    const token = /^bearer +(\S+)$/i.exec(ctx.get('authorization'))?.[1];
    return token !== undefined && adminTokens?.verify(token)?.role === 'admin';
  };
  const isTrusted = (ctx: Context) => hasCredentials || isAdmin(ctx);

  const router = new Router({ prefix: CONFIG_PATH, sensitive: true });
  addEncryptionRoutes(router, keyring, isTrusted);
  addMonitorRoutes(router, secret, isTrusted, pushed);
  addReadRoutes(router, reader, config.encrypt);
  const route = router.routes() as Middleware;

  return {
    async middleware(ctx, next) {
      const path = tidy(ctx.path);
      if (!path.startsWith(`${CONFIG_PATH}/`)) return void (await next());
      if (path !== ctx.path) ctx.path = path;
      // Answers hold secrets, and text that others wrote.
      ctx.set({ 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' });
      try {
        await route(ctx, () =>
          Promise.reject(new HttpError(404, 'The config server has nothing at this path')),
        );
      } catch (error) {
        answerFailure(ctx, error, log);
      }
    },
    open(ctx) {
      if (ctx.method !== 'POST') return false;
      const path = tidy(ctx.path);
      if (path === `${CONFIG_PATH}/monitor`) return secret !== undefined;
      return /^\/config\/((en|de)crypt|actuator\/bus-?refresh|bus\/refresh)(\/|$)/.test(path) && isAdmin(ctx);
    },
  };
}

/** Spring's servers pass over `;parameters`, doubled slashes and a last slash. */
function tidy(path: string): string {
  return path
    .replace(/;[^/]*/g, '')
    .replace(/\/{2,}/g, '/')
    .replace(/(?<=.)\/$/, '');
}

function answerFailure(ctx: Context, error: unknown, log: Logger): void {
  const known = asHttpError(error);
  const { status, message, headers } =
    known ?? new HttpError(500, 'The config server failed; its log has the cause');
  const body = errorBody(ctx, status, message);
  // As the client sent it: `ctx.path` starts with /config on every port.
  const request = { method: ctx.method, url: body.path, client: ctx.ip };
  if (!known) log.error({ ...request, err: error }, 'The config server failed on a request');
  else if (status !== 404) log.warn({ ...request, reason: message }, 'The config server refused a request');
  ctx.set(headers ?? {});
  ctx.status = status;
  ctx.body = body;
}

function asHttpError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof ConfigError) return new HttpError(500, error.message);
  return error instanceof Koa.HttpError && error.expose
    ? new HttpError(error.status, error.message)
    : undefined;
}
