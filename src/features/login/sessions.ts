import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Log } from '../../runtime/log.ts';
import { cacheKeyOf } from '../auth/cache-key.ts';
import type { Caller } from '../auth/callers.ts';
import { type Found, RETRY_SOON } from '../auth/way-in.ts';
import type { Cookies } from './cookies.ts';
import type { Logouts } from './logouts.ts';
import type { Provider } from './provider.ts';
import { refreshed } from './refresh.ts';
import type { Seal } from './seal.ts';
import { type Grant, pack, type Packed, type Session, unpack } from './session.ts';
import type { SessionStore } from './session-store.ts';

/** How long a process goes without asking the store whether another gateway has ended a session. */
const RECHECK_INTERVAL = 1_000;
const LIMITS = { max: 10_000, maxSize: 32 * 2 ** 20 };

/** What a cookie says: a session, or only the id of one that is in the store. */
interface Ticket {
  cookie: string;
  id: string;
  session: Session | undefined;
}

/** The latest of a session that this process knows. */
interface Live {
  session: Session;
  caller: Caller;
  /** By `performance.now()`. */
  recheckAt: number;
  /** For the browsers that still send an earlier one. */
  cookie?: string;
}

export interface SessionParts {
  provider: Provider;
  cookies: Cookies;
  seal: Seal;
  store: SessionStore;
  logouts: Logouts;
  /** 0 keeps every session in the store. */
  maxCookieSize: number;
  callerOf(grant: Grant): Caller;
  log: Log;
}

/** From a request's cookie to its caller. */
export class Sessions {
  readonly #parts: SessionParts;
  readonly #tickets = new LRUCache<string, Ticket>({
    ...LIMITS,
    sizeCalculation: (one) => one.cookie.length + sizeOf(one.session),
  });
  readonly #live = new LRUCache<string, Live>({
    ...LIMITS,
    sizeCalculation: ({ session }) => 2 * sizeOf(session),
  });
  readonly #resuming = new Map<string, Promise<Live | undefined>>();
  #hasWarned = false;

  constructor(parts: SessionParts) {
    this.#parts = parts;
  }

  /** Nothing for a cookie that the gateway did not make. */
  ticketOf(ctx: RequestContext): Ticket | undefined {
    const cookie = this.#parts.cookies.getSession(ctx);
    if (!cookie) return undefined;
    const key = cacheKeyOf(cookie);
    const known = this.#tickets.get(key);
    if (known?.cookie === cookie) return known;
    const packed = this.#parts.seal.open<Packed | { id: string }>(cookie);
    if (!packed) return undefined;
    const ticket = { cookie, id: packed.id, session: 'tokens' in packed ? unpack(packed) : undefined };
    this.#tickets.set(key, ticket);
    return ticket;
  }

  /** Gives a promise only when it has to ask the store or the issuer. */
  callerOf(ctx: RequestContext, ticket: Ticket): Found | Promise<Found> {
    const { id, session: { turn = -1 } = {} } = ticket;
    if (this.#parts.logouts.has(id)) return undefined;
    const live = this.#live.get(id);
    if (live && live.session.turn >= turn && performance.now() < live.recheckAt && !isDue(live.session)) {
      return this.#admit(ctx, ticket, live);
    }
    const key = `${id} ${turn}`;
    const resuming =
      this.#resuming.get(key) ?? this.#resume(ticket).finally(() => this.#resuming.delete(key));
    this.#resuming.set(key, resuming);
    return resuming.then((found) => found && this.#admit(ctx, ticket, found));
  }

  async begin(ctx: RequestContext, grant: Grant): Promise<void> {
    const { provider, store, cookies } = this.#parts;
    const id = randomBytes(16).toString('base64url');
    const session = { ...grant, id, turn: 0, endsAt: Date.now() + provider.settings.session.maxAge };
    const whole = this.#wholeCookie(session);
    if (!whole) await store.save(session);
    cookies.setSession(ctx, whole ?? this.#parts.seal.close({ id }));
  }

  /** Resolves to the session that the request had. */
  async end(ctx: RequestContext): Promise<Session | undefined> {
    const { provider, store, cookies, logouts } = this.#parts;
    const ticket = this.ticketOf(ctx);
    cookies.setSession(ctx, '');
    if (!ticket) return undefined;
    const { id } = ticket;
    const session = latest(ticket.session, this.#live.get(id)?.session, await store.load(id));
    await store.end(id, session?.endsAt ?? Date.now() + provider.settings.session.maxAge);
    await logouts.add(id);
    return session;
  }

  #admit(ctx: RequestContext, ticket: Ticket, live: Live): Caller {
    if (ticket.session && ticket.session.turn < live.session.turn) {
      live.cookie ??= this.#wholeCookie(live.session) ?? this.#parts.seal.close({ id: ticket.id });
      this.#parts.cookies.setSession(ctx, live.cookie);
    }
    return live.caller;
  }

  async #resume({ id, session: sent }: Ticket): Promise<Live | undefined> {
    const { store, logouts } = this.#parts;
    const recheckAt = performance.now() + RECHECK_INTERVAL;
    if (await store.hasEnded(id)) return void this.#live.delete(id);
    const known = latest(this.#live.get(id)?.session, sent) ?? (await store.load(id));
    const session = known && isDue(known) ? await this.#renew(known) : known;
    if (!session || logouts.has(id)) return undefined;
    const earlier = this.#live.get(id);
    if (earlier && earlier.session.turn >= session.turn) return Object.assign(earlier, { recheckAt });
    const live = { session, caller: this.#parts.callerOf(session), recheckAt };
    this.#live.set(id, live);
    return live;
  }

  async #renew(session: Session, isRetry = false): Promise<Session | undefined> {
    if (Date.now() >= session.endsAt || !session.refreshToken) return undefined;
    const next = await refreshed(session, this.#parts.provider, this.#parts.store);
    // What another process stored may have expired since.
    if (typeof next === 'object') return hasExpired(next) && !isRetry ? this.#renew(next, true) : next;
    if (!hasExpired(session)) return session;
    if (next === 'refused') return undefined;
    throw new HttpError(503, 'The session cannot be renewed, as its issuer does not answer', RETRY_SOON);
  }

  /** Nothing for a session that belongs in the store. */
  #wholeCookie(session: Session): string | undefined {
    const { seal, maxCookieSize, log } = this.#parts;
    if (maxCookieSize === 0) return undefined;
    const cookie = seal.close(pack(session));
    if (cookie.length <= maxCookieSize) return cookie;
    const fields = { size: cookie.length, limit: maxCookieSize };
    if (!this.#hasWarned)
      log.warn(
        fields,
        'A session is too large for its cookie, so it is in the store. Only Redis keeps that over a restart',
      );
    this.#hasWarned = true;
    return undefined;
  }
}

function isDue({ refreshAt = Infinity, endsAt }: Session): boolean {
  return Date.now() >= Math.min(refreshAt, endsAt);
}

function hasExpired({ expiresAt = Infinity }: Session): boolean {
  return Date.now() >= expiresAt;
}

/** Of equals, the first. */
function latest(...copies: (Session | undefined)[]): Session | undefined {
  return copies.reduce((best, copy) => (copy && copy.turn > (best?.turn ?? -1) ? copy : best), undefined);
}

function sizeOf({ accessToken, refreshToken, idToken, userInfo }: Partial<Session> = {}): number {
  return [accessToken, refreshToken, idToken, userInfo].reduce((sum, text) => sum + (text?.length ?? 0), 100);
}
