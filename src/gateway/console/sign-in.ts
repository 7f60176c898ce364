import type { Context } from 'koa';
import Router from 'koa-router';
import { LRUCache } from 'lru-cache';
import type { Accounts } from '../../auth/accounts.ts';
import type { AdminTokens } from '../../auth/admin-tokens.ts';
import { CONSOLE_COOKIE } from '../../auth/console-cookie.ts';
import { clientNetwork } from '../../runtime/address-list.ts';
import { readJson } from '../../runtime/body.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import { type Credentials, SESSION_LIFETIME, Sessions } from './sessions.ts';

/** A page on another origin cannot send a header of its own choosing without the gateway's consent. */
const CSRF_HEADER = 'x-gatewright-console';
const TOKEN_LIFETIME = 2 * 60_000;
const MAX_ATTEMPTS = 5;
const ATTEMPT_WINDOW = 60_000;

/**
 * `/console/api/session`. The cookie is good for one thing: getting short-lived admin tokens here. The
 * admin APIs take only tokens, so no forged request can use them, and no routed service sees the cookie.
 */
export function signInApi(
  accounts: Accounts,
  tokens: AdminTokens,
  log: Logger,
  ipv6Prefix = () => 64,
): Router {
  const sessions = new Sessions(accounts, tokens);
  const attempts = new LRUCache<string, number>({ max: 10_000, ttl: ATTEMPT_WINDOW, noUpdateTTL: true });
  const router = new Router({ prefix: '/console/api/session', sensitive: true });

  async function answerWithToken(ctx: Context, sessionId: string): Promise<void> {
    const admin = await sessions.adminOf(sessionId);
    if (!admin) throw new HttpError(401, 'Sign in first');
    const token = tokens.issue(admin.role, { name: admin.name, lifetime: TOKEN_LIFETIME });
    ctx.body = { ...admin, token, expiresIn: TOKEN_LIFETIME };
  }

  /** Counts before checking, so that attempts sent together cannot pass the limit. */
  function countAttempt(client: string): void {
    const count = attempts.get(client) ?? 0;
    if (count >= MAX_ATTEMPTS) {
      const seconds = String(Math.ceil(attempts.getRemainingTTL(client) / 1000));
      throw new HttpError(429, `Too many attempts. Try again in ${seconds} s`, { 'Retry-After': seconds });
    }
    attempts.set(client, count + 1);
  }

  router.use((ctx, next) => {
    const site = ctx.get('sec-fetch-site') || 'same-origin';
    if (!ctx.get(CSRF_HEADER) || site !== 'same-origin') {
      throw new HttpError(403, `Only the console may call this, with the header ${CSRF_HEADER}`);
    }
    ctx.set('Cache-Control', 'no-store');
    return next();
  });
  router.get('/', (ctx) => answerWithToken(ctx, sessionIdOf(ctx)));
  router.post('/', async (ctx) => {
    const client = clientNetwork(ctx.ip, ipv6Prefix());
    countAttempt(client);
    const id = await sessions.begin(credentialsIn(await readJson(ctx, { maxSize: 4096, maxDepth: 1 })));
    if (!id) {
      log.warn({ client: ctx.ip }, 'A sign-in to the console failed');
      throw new HttpError(401, 'The name or the password is wrong');
    }
    // Only this attempt is forgiven: a viewer's good password must not buy guesses at the admin's.
    attempts.set(client, (attempts.get(client) ?? 1) - 1);
    sessions.end(sessionIdOf(ctx));
    setCookie(ctx, id, SESSION_LIFETIME);
    await answerWithToken(ctx, id);
  });
  router.delete('/', (ctx) => {
    sessions.end(sessionIdOf(ctx));
    setCookie(ctx, '', 0);
    ctx.status = 204;
  });
  return router;
}

function credentialsIn(body: unknown): Credentials {
  const { name, password, token } = (body ?? {}) as Record<string, unknown>;
  if (typeof token === 'string') return { token };
  if (typeof name === 'string' && typeof password === 'string') return { name, password };
  throw new HttpError(400, 'Expected a name and a password, or a token');
}

function sessionIdOf(ctx: Context): string {
  return ctx.cookies.get(CONSOLE_COOKIE) ?? '';
}

function setCookie(ctx: Context, value: string, lifetime: number): void {
  // Behind a balancer that ends TLS, only the browser knows the scheme.
  const secure = ctx.secure || ctx.get('origin').startsWith('https:') ? '; Secure' : '';
  const attributes = `Path=/console/api/; Max-Age=${lifetime / 1000}; HttpOnly; SameSite=Strict${secure}`;
  ctx.set('Set-Cookie', `${CONSOLE_COOKIE}=${value}; ${attributes}`);
}
