// What a request's headers tell of the browser that sent it.
import type { IncomingHttpHeaders } from 'node:http';
import { methodsOf } from '../../gateway/guards/method-overrides.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

/** Whether the browser is about to show a page, and so can show the issuer's. */
export function isNavigation(headers: IncomingHttpHeaders): boolean {
  if (headers.upgrade?.toLowerCase() === 'websocket' || headers.authorization) return false;
  if (headers['sec-fetch-mode'] === 'navigate') return true;
  // Browsers send those only over https and to localhost.
  if (headers['sec-fetch-dest'] || headers['x-requested-with'] === 'XMLHttpRequest') return false;
  return /^\s*text\/html\b/i.test(headers.accept ?? '');
}

/** Whether a browser, or a page's router, fetches a link that nobody has followed yet. */
export function isPrefetch(headers: IncomingHttpHeaders): boolean {
  const purpose = headers['sec-purpose'] ?? headers['x-sec-purpose'] ?? headers.purpose ?? headers['x-moz'];
  return /^prefetch/i.test(String(purpose)) || headers['next-router-prefetch'] !== undefined;
}

/** A WebSocket counts, as any site may open one and CORS does not apply to it. */
export function mayChangeThings(ctx: RequestContext): boolean {
  return (
    ctx.req.headers.upgrade !== undefined || methodsOf(ctx).some((method) => !SAFE_METHODS.includes(method))
  );
}

/** Whether the request may come from a page that is neither the gateway's own nor trusted. */
export function isFromAnotherSite(
  headers: IncomingHttpHeaders,
  own: () => string,
  trusted: string[],
): boolean {
  const site = headers['sec-fetch-site'];
  if (site === 'same-origin' || site === 'none') return false;
  const source = headers.origin ?? headers.referer;
  // Every browser names the origin of a request that changes things, so this is some other client.
  if (source === undefined) return site !== undefined;
  const origin = URL.canParse(source) ? new URL(source).origin : 'null';
  return !trusted.includes(origin) && (site !== undefined || origin !== own());
}

/** `target` if it is a path, which cannot lead to another site, and otherwise `home`. */
export function pathOrHome(target: string | null, home: string): string {
  return target && /^\/(?![/\\])\P{Cc}*$/u.test(target) ? target : home;
}
