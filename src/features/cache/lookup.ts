// Which stored answers a request may get. This is where one client's answers are kept from another.
import type { TLSSocket } from 'node:tls';
import type { Guarding } from '../../gateway/guards/guarded-routes.ts';
import { plainName } from '../../gateway/http/header-names.ts';
import { joinPaths, joinQuery } from '../../gateway/http/url-target.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import type { Target } from '../../gateway/routing/targets.ts';
import type { CacheSettings } from './keys.ts';

/** Origins build links from these, or serve another method or path, and name none of them in Vary. */
const ADDRESSING =
  /^(?:host|forwarded|x-host|x-forwarded-(?!for$).*|x-(?:original|rewrite)-.*|x-(?:http-)?method(?:-override)?|x-http-host-override)$/;
/** The part of Forwarded that says what X-Forwarded-For does. */
const CLIENT = /;for="[\w.:[\]]+"$/;
/** Browsers add the `sec-` headers themselves, `Sec-Fetch-User` among them. */
const CREDENTIAL =
  /^(?!sec-).*(?:auth|cookie|token|key|session|secret|passw|jwt|credential|signature|user(?!-agent))/;
/** The gateway sets these anew for each request. */
const PER_REQUEST = new Set([
  ...['x-request-id', 'x-forwarded-for', 'traceparent', 'tracestate', 'b3', 'if-none-match'],
  ...['traceid', 'spanid', 'parentspanid', 'sampled', 'flags'].map((name) => `x-b3-${name}`),
]);

export interface Lookup {
  /** What the origin is asked for. A write to it drops all its answers. */
  resource: string;
  /** The route, and the public address by which it was reached. */
  site: string;
  /** The headers that filters and the route have set, which may say who is calling. */
  added: string;
  /** Whether it carries credentials of any kind. */
  isPersonal: boolean;
  routeId: string;
  /** The client's, for a purge. */
  path: string;
}

export function resourceOf({ upstream }: RequestContext, target: Target, path?: string): string {
  const origin = upstream.serviceId ?? target.settings.instances?.[0]?.url;
  return `${origin} ${path ?? joinQuery(joinPaths(target.basePath, upstream.path), upstream.search)}`;
}

/** `version` differs for routes that differ in any key. */
export function lookupOf(
  ctx: RequestContext,
  target: Target,
  version: string,
  settings: CacheSettings,
): Lookup {
  const { headers, socket } = ctx.req;
  const { lines } = ctx.upstream.headerList;
  const claimHeaders = ctx.exchange.snapshot.config.auth?.claimHeaders ?? {};
  let site = `${version} ${ctx.secure} ${String(headers.host ?? headers[':authority'])}`;
  let added = '';
  // A filter may have acted on an Authorization that the origin does not get.
  let isPersonal =
    ctx.user !== undefined ||
    headers.authorization !== undefined ||
    (socket as TLSSocket).authorized === true ||
    checksCaller(ctx.exchange.guarding) ||
    checksCaller(ctx.exchange.guardingBeforeForward);
  for (let i = 0; i < lines.length; i += 2) {
    const name = lines[i] as string;
    const value = lines[i + 1] as string;
    if (ADDRESSING.test(plainName(name)))
      site += `\n${name}:${name === 'forwarded' ? value.replace(CLIENT, '') : value}`;
    else if (!PER_REQUEST.has(name) && !settings.ignoreHeaders.includes(name)) {
      // A client may have sent the very value that then took the place of its own.
      const isAdded =
        headers[name] !== value || Object.hasOwn(claimHeaders, name) || ctx.upstream.isSetByFilter(name);
      if (isAdded) added += `\n${name}:${value}`;
      isPersonal ||= headers[name] !== undefined && CREDENTIAL.test(name);
    }
  }
  const path = ctx.originalUrl;
  return { resource: resourceOf(ctx, target), site, added, isPersonal, routeId: ctx.route?.id ?? '', path };
}

function checksCaller(guarding: readonly Guarding[]): boolean {
  return guarding.some(({ route }) =>
    route.guards?.some(({ checks }) => checks === 'identity' || checks === 'rights'),
  );
}

/** The request's values of the headers that an answer's Vary names. */
export function variantOf({ upstream }: RequestContext, vary: readonly string[]): string {
  let variant = '';
  for (const name of vary) {
    const value = upstream.getHeader(name);
    if (value !== undefined) variant += `\n${name}:${[value].flat().join(', ')}`;
  }
  return variant;
}
