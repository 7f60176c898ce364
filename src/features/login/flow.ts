import { randomBytes } from 'node:crypto';
import type { Store } from '../../gateway/plugins/store/store.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import { type Site, siteOf } from '../auth/site.ts';
import { RETRY_SOON } from '../auth/way-in.ts';
import { isFromAnotherSite, isNavigation, isPrefetch, pathOrHome } from './browser.ts';
import type { Cookies } from './cookies.ts';
import { refuseSignIn } from './failure-page.ts';
import { IssuerFailure } from './issuer-fetch.ts';
import type { OidcConfig, pathsOf } from './keys.ts';
import { type Attempt, GrantRefused, type Provider } from './provider.ts';
import type { Seal } from './seal.ts';
import type { Grant } from './session.ts';
import type { Sessions } from './sessions.ts';

/** The time to sign in. */
const ATTEMPT_TIME = 30 * 60_000;
/** Each tab that is signing in has a cookie. Together they may be this long, so that requests stay small. */
export const ATTEMPTS_SIZE = 3_000;
const ATTEMPT = '.in-';

interface Pending extends Attempt {
  returnTo: string;
  endsAt: number;
}

export interface FlowParts {
  provider: Provider;
  sessions: Sessions;
  cookies: Cookies;
  seal: Seal;
  store: Store;
  paths: ReturnType<typeof pathsOf>;
  namesUser(grant: Grant): boolean;
  log: Logger;
}

/** The browser's way to the issuer and back, and out again. */
export class Flow {
  readonly #parts: FlowParts;
  readonly #settings: OidcConfig;

  constructor(parts: FlowParts) {
    this.#parts = parts;
    this.#settings = parts.provider.settings;
  }

  /** Answers a request for one of the login's own paths. */
  serve(ctx: RequestContext): Promise<void> | undefined {
    const { callback, login, logout } = this.#parts.paths;
    const url = ctx.req.url ?? '';
    if (isAt(url, logout)) return this.#signOut(ctx);
    if (!isAt(url, callback) && !isAt(url, login)) return undefined;
    if (ctx.method !== 'GET') throw new HttpError(405, 'Signing in takes GET', { allow: 'GET' });
    const query = new URLSearchParams(ctx.querystring);
    // For Spring Security OAuth, one path is both.
    const isAnswer = isAt(url, callback) && ['code', 'state', 'error'].some((name) => query.has(name));
    return isAnswer
      ? this.#finish(ctx, query)
      : this.start(ctx, pathOrHome(query.get('returnTo'), `${siteOf(ctx).root}/`));
  }

  /** Sends the browser to the issuer. `returnTo` is a public path with its query. */
  async start(ctx: RequestContext, returnTo = siteOf(ctx).publicPath(ctx.originalUrl)): Promise<void> {
    const { provider, cookies, seal } = this.#parts;
    const site = siteOf(ctx);
    const origin = originOf(site);
    const redirectUri = this.#settings.redirectUri ?? origin + site.publicPath(this.#parts.paths.callback);
    if (!URL.canParse(redirectUri)) throw new HttpError(400, 'Signing in needs a Host header');
    const attempt = { state: random(), nonce: random(), verifier: random(), redirectUri };
    const location = await provider.signInUrl(attempt).catch(toHttpError);
    const sealed = (path: string) =>
      seal.close({ ...attempt, returnTo: path, endsAt: Date.now() + ATTEMPT_TIME });
    let value = sealed(returnTo);
    if (value.length > ATTEMPTS_SIZE) value = sealed(`${site.root}/`);
    let size = value.length;
    for (const [suffix, other] of cookies.all(ctx, ATTEMPT).reverse()) {
      size += other.length;
      if (size > ATTEMPTS_SIZE && /^[\w.-]+$/.test(suffix)) cookies.delete(ctx, suffix);
    }
    cookies.set(ctx, suffixOf(attempt.state), value, ATTEMPT_TIME / 1000);
    ctx.reply(302, '', { location });
  }

  async #finish(ctx: RequestContext, query: URLSearchParams): Promise<void> {
    const { provider, sessions, cookies, seal, store, log } = this.#parts;
    const state = query.get('state') ?? '';
    const pending = seal.open<Pending>(cookies.get(ctx, suffixOf(state)) ?? '');
    if (pending?.state !== state || Date.now() > pending.endsAt || (await store.get(`used ${state}`))) {
      const message = 'This sign-in is over, or was not begun in this browser at this address';
      return refuseSignIn(ctx, 400, message, pending?.returnTo ?? `${siteOf(ctx).root}/`);
    }
    const grant = await provider
      .redeem(pending, query)
      .catch((error: unknown) => (error instanceof GrantRefused ? error : toHttpError(error)));
    cookies.delete(ctx, suffixOf(state));
    if (grant instanceof GrantRefused) {
      log.warn({ cause: grant.message }, 'A sign-in was refused');
      const message = `The sign-in failed: ${grant.message}`;
      return refuseSignIn(ctx, query.has('error') ? 403 : 400, message, pending.returnTo);
    }
    if (!this.#parts.namesUser(grant)) {
      throw new HttpError(
        502,
        "The issuer's answer names no user. The gateway needs a userInfoUrl, or another idClaim",
      );
    }
    // Only now, so that strangers cannot fill the store.
    await store.set(`used ${state}`, true, { ttl: ATTEMPT_TIME });
    await sessions.begin(ctx, grant);
    // With the origin in front, no path can name another host.
    const location = new URL(pending.redirectUri).origin + pending.returnTo.replace(/[^!-~]+/g, encodeURI);
    ctx.reply(302, '', { location, 'referrer-policy': 'no-referrer' });
  }

  async #signOut(ctx: RequestContext): Promise<void> {
    const { provider, sessions, log } = this.#parts;
    if (ctx.method !== 'GET' && ctx.method !== 'POST')
      throw new HttpError(405, 'A logout takes GET or POST', { allow: 'GET, POST' });
    this.refuseOtherSites(ctx);
    if (isPrefetch(ctx.req.headers))
      throw new HttpError(403, 'A prefetch does not sign out', { 'cache-control': 'no-store' });
    const session = await sessions.end(ctx);
    const site = siteOf(ctx);
    const origin = originOf(site);
    const { afterLogout } = this.#settings;
    const afterwards = afterLogout?.startsWith('/') ? origin + site.root + afterLogout : afterLogout;
    const note = (error: Error) =>
      void log.warn({ cause: error.message }, 'The issuer could not be told of a logout');
    if (session) await provider.revoke(session).catch(note);
    // Also without a session, as the one at the issuer may have outlasted it.
    const location = (await provider.signOutUrl(session ?? {}, afterwards).catch(note)) ?? afterwards;
    // A script cannot follow a redirect to the issuer, so it is told where to send the browser.
    if (ctx.method === 'POST' && !isNavigation(ctx.req.headers))
      ctx.reply(200, { logoutUrl: location ?? null });
    else if (location) ctx.reply(ctx.method === 'GET' ? 302 : 303, '', { location });
    else ctx.reply(200, 'You are signed out.\n');
  }

  /** A browser sends the session's cookie with the requests of neighbouring sites too. */
  refuseOtherSites(ctx: RequestContext): void {
    const { redirectUri, trustedOrigins } = this.#settings;
    const own = () => (redirectUri ? new URL(redirectUri).origin : originOf(siteOf(ctx)));
    if (isFromAnotherSite(ctx.req.headers, own, trustedOrigins)) {
      throw new HttpError(403, 'This request comes from another site, which may not use the session');
    }
  }
}

/** Empty for a client that named no host. */
function originOf({ scheme, authority }: Site): string {
  const url = `${scheme}://${authority}`;
  return URL.canParse(url) ? new URL(url).origin : '';
}

function isAt(url: string, path: string): boolean {
  return url.startsWith(path) && (url.length === path.length || url[path.length] === '?');
}

function suffixOf(state: string): string {
  return ATTEMPT + state.slice(0, 8);
}

function random(): string {
  return randomBytes(32).toString('base64url');
}

function toHttpError(error: unknown): never {
  if (!(error instanceof IssuerFailure)) throw error;
  throw new HttpError(503, 'Signing in is not possible now, as the issuer fails', RETRY_SOON);
}
