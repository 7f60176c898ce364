// What RFC 9111 and RFC 5861 let a shared cache do with an answer. Times are in seconds, and moments in milliseconds.
import { dateIn } from '../../gateway/http/conditional.ts';
import type { HeaderList, HeaderValue } from '../../gateway/http/header-list.ts';
import type { CacheSettings } from './keys.ts';

export type Directives = ReadonlyMap<string, string>;

export interface Freshness {
  /** When its age was 0. */
  bornAt: number;
  lifetime: number;
  /** Whether its origin forbids any use once it is stale. */
  isStrict: boolean;
  staleWhileRevalidate: number;
  staleIfError: number;
  /** Whether its origin says that it is the same for everyone. */
  isPublic: boolean;
}

const NONE: Directives = new Map();
const DIRECTIVE = /([^\s,=";]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,;]*)))?/g;
/** These may be stored without a lifetime from their origin. */
const STORED_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);
/** These answer one request's own headers, or its sender. */
const NEVER_STORED = new Set([206, 304, 401, 407, 412, 416, 428, 429, 431, 511]);
const LONGEST = 2 ** 31;

/** Names are in lower case. Of a repeated one, the first counts. */
export function directivesIn(header: HeaderValue): Directives {
  if (header === undefined) return NONE;
  const directives = new Map<string, string>();
  for (const [, name = '', quoted, plain] of String(header).matchAll(DIRECTIVE)) {
    if (!directives.has(name.toLowerCase())) directives.set(name.toLowerCase(), quoted ?? plain ?? '');
  }
  return directives;
}

/** A malformed number counts as 0, which makes an answer stale. */
function secondsOf(directives: Directives, name: string): number | undefined {
  const value = directives.get(name);
  if (value === undefined) return undefined;
  return /^\d+$/.test(value) ? Math.min(Number(value), LONGEST) : 0;
}

/** Nothing if the answer may not be stored, or could never be used. `askedAt` is when its request was sent. */
export function freshnessOf(
  status: number,
  headers: HeaderList,
  askedAt: number,
  settings: CacheSettings,
): Freshness | undefined {
  const said = directivesIn(headers.get('cache-control'));
  if (NEVER_STORED.has(status) || status < 200 || said.has('no-store') || said.has('private'))
    return undefined;
  // The body beside a new cookie is often that client's own, whatever else the origin says.
  if (headers.get('set-cookie') !== undefined) return undefined;
  if (said.has('must-understand') && !STORED_BY_DEFAULT.has(status)) return undefined;

  const now = Date.now();
  const date = dateIn(headers.get('date')) || now;
  const stated = secondsOf(said, 's-maxage') ?? secondsOf(said, 'max-age') ?? untilExpiry(headers, date);
  if (stated === undefined && !STORED_BY_DEFAULT.has(status)) return undefined;
  const isUncached =
    said.has('no-cache') || (said.size === 0 && /no-cache/i.test(String(headers.get('pragma'))));
  const lifetime = isUncached ? 0 : (stated ?? (settings.ttl ?? 0) / 1000);

  const isStrict = isUncached || said.has('must-revalidate') || said.has('proxy-revalidate');
  // `s-maxage` forbids stale answers too, unless the origin itself allows them.
  const mayDefault = lifetime > 0 && !said.has('s-maxage');
  const allowance = (name: string, fallback = 0) =>
    isStrict ? 0 : (secondsOf(said, name) ?? (mayDefault ? fallback / 1000 : 0));
  const freshness = {
    // A Date is cut to the second, so up to a second of the age that it implies is not real.
    bornAt: Math.min(date + 1000, askedAt - statedAge(headers) * 1000),
    lifetime,
    isStrict: isStrict || said.has('s-maxage'),
    staleWhileRevalidate: allowance('stale-while-revalidate', settings.staleWhileRevalidate),
    staleIfError: allowance('stale-if-error', settings.staleIfError),
    isPublic: said.has('public') || said.has('s-maxage'),
  };
  const hasValidator = headers.get('etag') !== undefined || headers.get('last-modified') !== undefined;
  const isOfUse =
    staleness(freshness, now) < Math.max(freshness.staleWhileRevalidate, freshness.staleIfError);
  return hasValidator || isOfUse ? freshness : undefined;
}

export function ageOf({ bornAt }: Freshness, now: number): number {
  return Math.max(now - bornAt, 0) / 1000;
}

/** For how long it has been stale. Below 0 while it is fresh. */
export function staleness(freshness: Freshness, now: number): number {
  return ageOf(freshness, now) - freshness.lifetime;
}

/** How a stored answer may serve a request that has the directives `asked`. */
export function useOf(freshness: Freshness, asked: Directives, now: number): 'serve' | 'renew' | 'validate' {
  const stale = staleness(freshness, now);
  const maxAge = secondsOf(asked, 'max-age') ?? Infinity;
  if (asked.has('no-cache') || ageOf(freshness, now) >= maxAge) return 'validate';
  if (asked.has('min-fresh')) return stale + (secondsOf(asked, 'min-fresh') ?? 0) < 0 ? 'serve' : 'validate';
  if (stale < 0) return 'serve';
  if (stale < freshness.staleWhileRevalidate) return 'renew';
  const tolerated = asked.get('max-stale') === '' ? Infinity : (secondsOf(asked, 'max-stale') ?? 0);
  return !freshness.isStrict && freshness.lifetime > 0 && stale < tolerated ? 'serve' : 'validate';
}

function untilExpiry(headers: HeaderList, date: number): number | undefined {
  const expires = headers.get('expires');
  return expires === undefined ? undefined : Math.max((dateIn(expires) - date) / 1000, 0) || 0;
}

/** An Age that cannot be read makes the answer stale, which is the safe reading. */
function statedAge(headers: HeaderList): number {
  const age = String(headers.get('age') ?? 0);
  return /^\d+$/.test(age) ? Math.min(Number(age), LONGEST) : LONGEST;
}
