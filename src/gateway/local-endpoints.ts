import type { Context, Middleware, Next } from 'koa';

/** What the gateway answers by itself. It comes before the filters, so that no route can hide it. */
export class LocalEndpoints {
  #mounts: { prefixes: () => readonly string[]; middleware: Middleware }[] = [];

  /** `middleware` sees the requests whose path starts with one of `prefixes`, and may pass them on. */
  mount(prefixes: () => readonly string[], middleware: Middleware): void {
    this.#mounts.push({ prefixes, middleware });
  }

  serve(ctx: Pick<Context, 'req'>, next: Next): Promise<unknown> {
    const url = ctx.req.url ?? '';
    for (const { prefixes, middleware } of this.#mounts) {
      for (const prefix of prefixes()) {
        if (url.startsWith(prefix)) return Promise.resolve(middleware(ctx as Context, next));
      }
    }
    return next();
  }
}
