// The sites of an nginx group get the client's cookies and Authorization, as they did without a gateway.
import { looksLikeAdminToken } from '../../auth/admin-tokens.ts';
import { CONSOLE_COOKIE } from '../../auth/console-cookie.ts';
import type { RequestContext } from './exchange.ts';
import type { PendingRequest } from './upstream-request.ts';

const CREDENTIALS = ['cookie', 'authorization'];

/** Lets them stay on the request, but for those that open the gateway itself. */
export function passToSites({ exchange, upstream }: RequestContext): void {
  exchange.forSitesOnly = CREDENTIALS;
  dropCookies(upstream, [CONSOLE_COOKIE]);
  if ([upstream.getHeader('authorization') ?? []].flat().some(looksLikeAdminToken)) {
    upstream.dropClientHeaders(['authorization']);
  }
}

/** A filter or a fallback may send the request to a service that is no group. */
export function withholdFromOthers({ exchange, upstream }: RequestContext): void {
  upstream.dropClientHeaders(exchange.forSitesOnly ?? []);
}

/** For a header that the gateway sets itself, which goes to any origin. */
export function passToAll({ exchange }: RequestContext, name: string): void {
  exchange.forSitesOnly &&= exchange.forSitesOnly.filter((each) => each !== name);
}

/** The other cookies keep their bytes. */
export function dropCookies(upstream: PendingRequest, names: readonly string[]): void {
  const line = [upstream.getHeader('cookie') ?? []].flat().join('; ');
  if (!names.some((name) => line.includes(name))) return;
  const kept = line.split(';').filter((pair) => !names.includes(pair.split('=', 1)[0]?.trim() ?? ''));
  upstream.setHeader('cookie', kept.join(';').trim() || undefined);
}
