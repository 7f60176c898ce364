// Works out whom a request counts against.
import type { Criterion } from '../../config/sections/limit-values.ts';
import { AddressList } from '../../runtime/address-list.ts';
import { forwardedFor } from '../client-address.ts';
import type { RequestContext } from '../exchange.ts';
import type { SplitPath } from '../routing/ant-pattern.ts';
import { RequestPath, splitTarget } from '../routing/request-path.ts';
import { compilePattern } from '../routing/route.ts';

/** Parts a key's values. No header or address can hold it. */
export const SEPARATOR = '\n';

/** A request's part of a counter's key, or nothing if the limit does not apply to it. */
export type ClientOf = (ctx: RequestContext) => string | undefined;
export type AddressOf = (ctx: RequestContext) => string;

export function addressReader(behindProxy: boolean): AddressOf {
  return behindProxy ? (ctx) => forwardedFor(ctx.req)[0] || ctx.ip : (ctx) => ctx.ip;
}

export function needsUser({ kind }: Criterion): boolean {
  return kind === 'user' || kind === 'apiKey' || kind === 'principal' || kind === 'role';
}

export function clientReader(criteria: readonly Criterion[], addressOf: AddressOf): ClientOf {
  const parts = criteria.map((criterion) => ({
    read: valueReader(criterion, addressOf),
    // Zuul's keys end in the matcher.
    suffix: criterion.matcher && criterion.kind !== 'header' ? SEPARATOR + criterion.matcher : '',
  }));
  return (ctx) => {
    let client = '';
    for (const { read, suffix } of parts) {
      const value = read(ctx);
      if (value === undefined) return undefined;
      client += SEPARATOR + value + suffix;
    }
    return client;
  };
}

function valueReader({ kind, matcher = '' }: Criterion, addressOf: AddressOf): ClientOf {
  // Leaving out a token or a header must neither escape the limit nor use up someone else's.
  const orAddress =
    (read: ClientOf): ClientOf =>
    (ctx) =>
      read(ctx) || SEPARATOR + addressOf(ctx);
  const only =
    (read: (ctx: RequestContext) => string, matches: (value: string) => boolean): ClientOf =>
    (ctx) => {
      const value = read(ctx);
      return !matcher || matches(value) ? value : undefined;
    };
  const lower = matcher.toLowerCase();
  switch (kind) {
    case 'route':
      return () => '';
    case 'ip':
      return addressOf;
    case 'user':
      return orAddress(userOf);
    case 'apiKey':
      return orAddress(apiKeyOf);
    case 'header':
      return orAddress((ctx) => headerOf(ctx, lower));
    case 'origin': {
      const addresses = new AddressList(matcher ? [matcher] : []);
      return only(addressOf, (address) => addresses.has(address));
    }
    case 'principal':
      return only(
        (ctx) => ctx.user?.id ?? 'anonymous',
        (id) => id === matcher,
      );
    case 'url':
      return only(strippedPath, (path) => path.startsWith(matcher));
    case 'method':
      return only(
        (ctx) => ctx.method,
        (method) => method.toLowerCase() === lower,
      );
    case 'sentHeader':
      return (ctx) => headerOf(ctx, lower);
    case 'role':
      return (ctx) =>
        ctx.user?.roles.some((role) => plainRole(role) === plainRole(matcher)) ? matcher : undefined;
    case 'urlPattern':
      return patternReader(matcher);
  }
}

/** A key and a user may have the same name. */
function userOf({ user }: RequestContext): string | undefined {
  return user?.claims.apiKey === true ? `key${SEPARATOR}${user.id}` : user?.id;
}

/** Where the gateway knows no keys, it is the origin that checks them, and the header is all there is. */
function apiKeyOf(ctx: RequestContext): string | undefined {
  if (!ctx.exchange.snapshot.config.auth?.apiKeys) return headerOf(ctx, 'x-api-key');
  return ctx.user?.claims.apiKey === true ? ctx.user.id : undefined;
}

function headerOf(ctx: RequestContext, name: string): string | undefined {
  return ctx.req.headers[name]?.toString() || undefined;
}

/** Spring Security's `ROLE_ADMIN` is the role `admin`. */
function plainRole(role: string): string {
  return role.toLowerCase().replace(/^role_/, '');
}

/** Decoded, so that another spelling of a path gets no counter of its own. */
function strippedPath(ctx: RequestContext): string {
  const path = new RequestPath(splitTarget(ctx.exchange.stripped?.path || '/')[0].replace(/^\/?/, '/'));
  const { segments, endsWithSlash } = path.lenient ?? path;
  return `/${segments.join('/')}${endsWithSlash && segments.length > 0 ? '/' : ''}`;
}

function patternReader(text: string): ClientOf {
  // A `{name:regex}` keeps its case, as `\D` is not `\d`.
  const lowered = text.replace(/\{.*\}|[^{]+/g, (part) => (part.startsWith('{') ? part : part.toLowerCase()));
  const pattern = compilePattern(lowered, 'a rate limit');
  const matches = ({ segments, endsWithSlash }: SplitPath) =>
    pattern.matches({ segments: segments.map((segment) => segment.toLowerCase()), endsWithSlash });
  return (ctx) => {
    const path = ctx.exchange.snapshot.table.parse(splitTarget(ctx.url)[0]);
    return matches(path) || (path.lenient && matches(path.lenient)) ? text : undefined;
  };
}
