import type { Context, Middleware } from 'koa';
import Router from 'koa-router';
import type { AdminTokens } from '../../auth/admin-tokens.ts';
import { requireAdmin } from '../../auth/require-admin.ts';
import type { ActuatorConfig } from '../../config/model.ts';
import { errorBody, HttpError } from '../../runtime/http-error.ts';
import type { Mount } from '../local-endpoints.ts';

export interface Endpoint {
  /** Its first path segment, and its name in `exposure.include`. */
  id: string;
  /** Default GET. */
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** A koa-router pattern that follows the id, such as `/:name`. */
  path?: string;
  /** Whether it needs a token even when its id is exposed. */
  alwaysProtected?: boolean;
  /** Whether it needs none even when its id is not: an orchestrator's probes carry no token. */
  alwaysOpen?: boolean;
  /** Answers a request that has no Authorization header, in place of the guard and `handle`. */
  withoutToken?: ((ctx: Context) => void) | undefined;
  /** Returns the response's body, or nothing if it has set that itself. */
  handle(ctx: Context & { params: Record<string, string> }): unknown;
}

const STANDARD_BASE = '/actuator';

/** Serves the endpoints that the gateway's parts add, each open or behind an admin token. */
export class Actuator implements Mount {
  readonly #tokens: AdminTokens;
  readonly #endpoints: Endpoint[] = [];
  #config: ActuatorConfig | undefined;
  #built: { prefixes: string[]; router: Router } | undefined;

  constructor(tokens: AdminTokens) {
    this.#tokens = tokens;
  }

  add(...endpoints: Endpoint[]): void {
    this.#endpoints.push(...endpoints);
    this.#built = undefined;
  }

  configure(config: ActuatorConfig): void {
    this.#config = config;
    this.#built = undefined;
  }

  prefixes(): readonly string[] {
    return (this.#built ??= this.#build()).prefixes;
  }

  owns(method: string, path: string): boolean {
    return Boolean((this.#built ??= this.#build()).router.match(path, method).route);
  }

  readonly serve: Middleware = (ctx, next) =>
    ((this.#built ??= this.#build()).router.routes() as Middleware)(ctx, next) as unknown;

  #build() {
    // The standard base stays beside a configured one, for probes and the console.
    const bases = [...new Set([this.#config?.basePath ?? STANDARD_BASE, STANDARD_BASE])];
    const router = new Router({ sensitive: true });
    for (const endpoint of this.#endpoints) {
      const { id, method = 'GET', path = '' } = endpoint;
      const paths = [...bases, ...(id === 'routes' ? [''] : [])].map((base) => `${base}/${id}${path}`);
      const steps = [...this.#guards(endpoint), respondWith(endpoint)];
      for (const each of new Set(paths)) router.register(each, [method], steps);
    }
    for (const base of bases.filter(Boolean)) {
      router.get(base, (ctx) => void (ctx.body = this.#links(`${ctx.protocol}://${ctx.host}${base}`)));
    }
    const atRoot = bases.includes('') ? this.#endpoints.map(({ id }) => `/${id}`) : ['/routes'];
    return {
      prefixes: [...new Set([...bases.filter(Boolean), ...atRoot])],
      router,
    };
  }

  #guards(endpoint: Endpoint): Middleware[] {
    const { method = 'GET', withoutToken } = endpoint;
    const guard = requireAdmin(this.#tokens, method === 'GET' ? 'viewer' : 'admin');
    if (!withoutToken) return this.#isOpen(endpoint) ? [] : [guard];
    return [(ctx, next) => (ctx.get('authorization') ? (guard(ctx, next) as unknown) : withoutToken(ctx))];
  }

  #isOpen({ id, alwaysProtected, alwaysOpen }: Endpoint): boolean {
    const names = (ids: string[] = []) => ids.includes('*') || ids.includes(id);
    const isExposed = names(this.#config?.include) && !names(this.#config?.exclude);
    return alwaysOpen ?? (isExposed && !alwaysProtected);
  }

  #links(base: string) {
    const open = this.#endpoints.filter((endpoint) => !endpoint.path && this.#isOpen(endpoint));
    const link = (href: string) => ({ href, templated: false });
    return {
      _links: { self: link(base), ...Object.fromEntries(open.map(({ id }) => [id, link(`${base}/${id}`)])) },
    };
  }
}

function respondWith(endpoint: Endpoint): Router.IMiddleware {
  return async (ctx) => {
    ctx.set('Cache-Control', 'no-store');
    try {
      const body: unknown = await endpoint.handle(ctx);
      if (body !== undefined) ctx.body = body;
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      ctx.status = error.status;
      ctx.set(error.headers ?? {});
      ctx.body = errorBody(ctx, error.status, error.message);
    }
  };
}
