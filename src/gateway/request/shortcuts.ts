import type Koa from 'koa';
import type { BaseResponse, Context, Response } from 'koa';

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
export function addShortcuts({ context, response }: Koa): void {
  Object.defineProperties(context, Object.getOwnPropertyDescriptors(SHORTCUTS));
  setOneHeaderDirectly(response);
}

/** Koa's `set` makes four lists for each header. */
function setOneHeaderDirectly(response: BaseResponse): void {
  const setAsKoa = Reflect.get(response, 'set') as (field: unknown, value: unknown) => void;
  response.set = function (this: Response, field: unknown, value?: string | string[]) {
    if (typeof field !== 'string' || Array.isArray(value)) setAsKoa.call(this, field, value);
    else if (field && !this.res.headersSent) this.res.setHeader(field, value as string);
  };
}
