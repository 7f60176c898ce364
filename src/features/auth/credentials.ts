import type { RequestContext } from '../../gateway/request/exchange.ts';
import { dropCookies } from '../../gateway/request/site-credentials.ts';
import type { PendingRequest } from '../../gateway/request/upstream-request.ts';
import { splitTarget } from '../../gateway/routing/request-path.ts';
import { type AuthConfig, issuersOf, type JwtConfig } from './keys.ts';

const BEARER = /^Bearer +/i;

/** The first token that the client sent: in the configured header, Authorization, the query or a cookie. */
export function tokenOf(
  ctx: RequestContext,
  { header, query, cookie }: Pick<JwtConfig, 'header' | 'query' | 'cookie'>,
): string | undefined {
  const { headers } = ctx.req;
  const own = header === 'authorization' ? undefined : header && headers[header];
  if (own) return String(own).replace(BEARER, '');
  const { authorization = '' } = headers;
  const scheme = BEARER.exec(authorization)?.[0];
  if (scheme) return authorization.slice(scheme.length);
  return parameterOf(ctx, query) ?? cookieOf(headers.cookie, cookie);
}

export function apiKeyOf(ctx: RequestContext, from: { header: string; query?: string }): string | undefined {
  const value = ctx.req.headers[from.header];
  return value ? String(value).replace(BEARER, '') : parameterOf(ctx, from.query);
}

/** Reads the client's own URL, which still has the parameter after a `forward:`. */
function parameterOf(ctx: RequestContext, name: string | undefined): string | undefined {
  return (name && new URLSearchParams(splitTarget(ctx.originalUrl)[1]).get(name)) || undefined;
}

function cookieOf(header: string | undefined, name: string | undefined): string | undefined {
  if (!header || !name) return undefined;
  const pair = header.split(';').find((text) => text.trimStart().startsWith(`${name}=`));
  return (
    pair
      ?.trim()
      .slice(name.length + 1)
      .replace(/^"(.*)"$/, '$1') || undefined
  );
}

/**
 * Makes a function that takes a client's copies of the claim headers, and its credentials, off a request.
 * Authorization and Cookie are left to `sensitiveHeaders`, but an nginx group gets no token's cookie by default.
 */
export function requestCleaner(auth: AuthConfig): (ctx: RequestContext) => void {
  const sources = auth.forwardCredentials ? [] : [...issuersOf(auth).map(({ jwt }) => jwt), auth.apiKeys];
  const parameters = sources.flatMap((source) => source?.query ?? []);
  const secrets = sources
    .flatMap((source) => source?.header ?? [])
    .filter((name) => name !== 'authorization');
  const headers = [...secrets, ...Object.keys(auth.claimHeaders)];
  const cookies = auth.forwardCredentials ? [] : issuersOf(auth).flatMap(({ jwt }) => jwt.cookie ?? []);
  return ({ upstream, exchange }) => {
    if (exchange.forSitesOnly) dropCookies(upstream, cookies);
    upstream.dropClientHeaders(headers);
    if (parameters.length > 0 && upstream.search) dropParameters(upstream, parameters);
  };
}

/** The other parameters keep their bytes. */
function dropParameters(upstream: PendingRequest, names: string[]): void {
  const pairs = upstream.query.split('&');
  const kept = pairs.filter((pair) => !names.some((name) => new URLSearchParams(pair).has(name)));
  if (kept.length < pairs.length) upstream.query = kept.join('&');
}
