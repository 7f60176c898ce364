import type { Middleware } from 'koa';
import Router from 'koa-router';
import type { AdminTokens } from '../../auth/admin-tokens.ts';
import { requireAdmin } from '../../auth/require-admin.ts';
import { readBody } from '../../runtime/body.ts';
import { messageOf } from '../../runtime/errors.ts';
import { errorBody } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import { maskText } from '../../runtime/secrets.ts';
import type { Mount } from '../request/local-endpoints.ts';
import { FilterFault, toRequestError } from '../request/request-error.ts';
import { asPattern, STANDARD_BASE } from '../routing/own-endpoints.ts';
import { mapStack } from './loader/stack.ts';
import type { PluginEndpoint } from './plugin.ts';
import type { Runner } from './runner.ts';

const MAX_BODY_SIZE = 2 ** 20;

interface Served {
  base: string;
  router: Router;
}

/** Absent for a plugin without endpoints, whose path is left to the routes. */
export function endpointsBaseOf({ hooks, use }: Runner): string | undefined {
  return hooks?.endpoints?.length ? `${STANDARD_BASE}/plugins/${encodeURI(use.name)}` : undefined;
}

/** Serves plugins' admin endpoints in the process that gets the request, as that is where they were set up. */
export class PluginEndpoints implements Mount {
  readonly #tokens: AdminTokens;
  readonly #log: Logger;
  #served: Served[] = [];
  #prefixes: string[] = [];

  constructor(tokens: AdminTokens, log: Logger) {
    this.#tokens = tokens;
    this.#log = log;
  }

  update(runners: readonly Runner[]): void {
    this.#served = runners.flatMap((runner) => {
      const { endpoints = [] } = runner.hooks ?? {};
      const base = endpointsBaseOf(runner);
      if (!base) return [];
      const router = new Router({ sensitive: true });
      for (const endpoint of endpoints) {
        const { method = 'GET', path } = endpoint;
        const guard = requireAdmin(this.#tokens, method === 'GET' ? 'viewer' : 'admin');
        router.register(
          asPattern(base) + path.replace(/\/$/, ''),
          [method],
          [guard, this.#respondWith(endpoint, runner)],
        );
      }
      return [{ base, router }];
    });
    this.#prefixes = this.#served.map(({ base }) => base);
  }

  prefixes(): readonly string[] {
    return this.#prefixes;
  }

  owns(_method: string, path: string): boolean {
    return this.#find(path) !== undefined;
  }

  readonly serve: Middleware = (ctx, next) => {
    const served = this.#find(ctx.path);
    if (!served) return next();
    return (served.router.routes() as Middleware)(ctx, () => {
      ctx.status = 404;
      ctx.body = errorBody(ctx, 404, 'The plugin has no such endpoint');
      return Promise.resolve();
    }) as unknown;
  };

  #find(path: string): Served | undefined {
    return this.#served.find(({ base }) => path === base || path.startsWith(`${base}/`));
  }

  #respondWith(endpoint: PluginEndpoint, runner: Runner): Router.IMiddleware {
    const { name } = runner.use;
    return async (ctx) => {
      ctx.set('Cache-Control', 'no-store');
      let read: Promise<Buffer> | undefined;
      runner.requests++;
      try {
        const body: unknown = await endpoint.handle(
          Object.assign(ctx, { readBody: () => (read ??= readBody(ctx, MAX_BODY_SIZE)) }),
        );
        if (body !== undefined) ctx.body = body;
        else if (ctx.body === undefined && ctx.status === 404) ctx.status = 204;
      } catch (thrown) {
        const error = toRequestError(thrown, { type: 'endpoint', name });
        if (error instanceof FilterFault) {
          this.#log.error(
            { place: mapStack(thrown) },
            `An endpoint of the plugin ${name} failed: ${maskText(messageOf(thrown), runner.use.secrets)}`,
          );
        }
        ctx.status = error.status;
        ctx.body = errorBody(ctx, error.status, error.message);
      } finally {
        runner.requests--;
      }
    };
  }
}
