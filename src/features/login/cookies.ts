import type { RequestContext } from '../../gateway/request/exchange.ts';

/** Browsers keep 4096 bytes of a name and its value. */
const CHUNK_SIZE = 3800;
/** Ends each part of a value but the last, so that a part left over from a longer one does no harm. */
const MORE = '~';
/** A browser takes such a cookie only over https and from this very host, so no neighbouring site can plant one. */
const HOST_ONLY = '__Host-';

type Pair = [name: string, value: string];

const NONE: Pair[] = [];

/** Where an exchange holds them. A WeakMap would cost every request a share of each collection. */
const TAKEN = Symbol('login cookies');
type Holder = RequestContext['exchange'] & { [TAKEN]?: Pair[] };

/** The login's cookies: `name` itself, and those that start with `name.`. */
export class Cookies {
  readonly #name: string;
  readonly #own: RegExp;
  readonly #isSecure: (ctx: RequestContext) => boolean;

  constructor(name: string, isSecure: (ctx: RequestContext) => boolean) {
    this.#name = name;
    this.#own = new RegExp(`^\\s*(?:${HOST_ONLY})?${name}[.=]`);
    this.#isSecure = isSecure;
  }

  /** Takes them off the request, so that neither a later filter nor an origin sees them. */
  take({ req, upstream, exchange }: RequestContext): void {
    const sent = req.headers.cookie;
    const passed = upstream.getHeader('cookie');
    if (sent?.includes(this.#name)) {
      const own: Pair[] = [];
      const rest = this.#without(sent, own);
      if (own.length > 0) (exchange as Holder)[TAKEN] = own;
      if (rest) req.headers.cookie = rest;
      else delete req.headers.cookie;
      if (passed === sent) return upstream.setHeader('cookie', rest || undefined);
    }
    const line = Array.isArray(passed) ? passed.join('; ') : passed;
    if (line?.includes(this.#name)) upstream.setHeader('cookie', this.#without(line, []) || undefined);
  }

  /** What the browser sent under `name` and `suffix`. */
  get(ctx: RequestContext, suffix = ''): string | undefined {
    const pairs = (ctx.exchange as Holder)[TAKEN];
    if (!pairs) return undefined;
    const name = this.#fullName(ctx) + suffix;
    return pairs.find(([each]) => each === name)?.[1];
  }

  /** The suffixes and values of those that start with `start`, the oldest first. */
  all(ctx: RequestContext, start: string): Pair[] {
    const name = this.#fullName(ctx);
    const pairs = ((ctx.exchange as Holder)[TAKEN] ?? NONE).filter(([each]) => each.startsWith(name + start));
    return pairs.map(([each, value]) => [each.slice(name.length), value]);
  }

  /** Without `seconds`, it lasts until the browser closes. */
  set(ctx: RequestContext, suffix: string, value: string, seconds?: number): void {
    const attributes = ['Path=/', 'HttpOnly', 'SameSite=Lax'];
    if (this.#isSecure(ctx)) attributes.push('Secure');
    if (seconds !== undefined) attributes.push(`Max-Age=${seconds}`);
    ctx.append('set-cookie', [`${this.#fullName(ctx)}${suffix}=${value}`, ...attributes].join('; '));
    // Whatever the origin says of its answer, no cache may hand this to another user.
    ctx.set('cache-control', 'no-store');
  }

  delete(ctx: RequestContext, suffix: string): void {
    this.set(ctx, suffix, '', 0);
  }

  getSession(ctx: RequestContext): string | undefined {
    let value = this.get(ctx);
    for (let index = 1; value?.endsWith(MORE); index++) {
      const next = this.get(ctx, `.${index}`);
      value = next && value.slice(0, -1) + next;
    }
    return value;
  }

  /** An empty value deletes it. */
  setSession(ctx: RequestContext, value: string): void {
    const count = Math.ceil(value.length / CHUNK_SIZE);
    for (let index = 0; index < count; index++) {
      const chunk = value.slice(index * CHUNK_SIZE, (index + 1) * CHUNK_SIZE);
      this.set(ctx, index > 0 ? `.${index}` : '', index < count - 1 ? chunk + MORE : chunk);
    }
    if (count === 0) this.delete(ctx, '');
    for (const [suffix] of this.all(ctx, '.')) {
      if (/^\.\d\d?$/.test(suffix) && Number(suffix.slice(1)) >= count) this.delete(ctx, suffix);
    }
  }

  #fullName(ctx: RequestContext): string {
    return this.#isSecure(ctx) ? HOST_ONLY + this.#name : this.#name;
  }

  /** The others keep their bytes. */
  #without(line: string, own: Pair[]): string {
    const others: string[] = [];
    for (const pair of line.split(';')) {
      const equals = pair.indexOf('=');
      if (equals > 0 && this.#own.test(pair))
        own.push([pair.slice(0, equals).trim(), pair.slice(equals + 1).trim()]);
      else others.push(pair);
    }
    return others.join(';').trim();
  }
}
