import type { BaseContext, Context } from 'koa';

const SHORTCUTS: ThisType<Context> = {
  get status() {
    return this.response.status;
  },
  set status(status: number) {
    this.response.status = status;
  },
  get body(): unknown {
    return this.response.body;
  },
  set body(body: unknown) {
    this.response.body = body;
  },
  set(field: string, value: string | string[]) {
    this.response.set(field, value);
  },
};

/**
 * Koa passes all of `ctx`'s shortcuts on through one function, which V8 cannot make fast. These do the same
 * for the few that every request uses.
 */
export function addShortcuts(context: BaseContext): void {
  Object.defineProperties(context, Object.getOwnPropertyDescriptors(SHORTCUTS));
}
