import type { Config } from '../../config/model.ts';
import type { CorsConfig } from '../../config/sections/guards.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { BuiltInFilter } from '../chain.ts';
import type { RequestContext } from '../exchange.ts';
import { authorityOf } from '../routing/conditions.ts';
import type { CompiledRoute } from '../routing/route.ts';
import { matchesWildcard } from '../routing/wildcard.ts';
import { pathOf } from './readings.ts';

const PREFLIGHT_VARY = 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers';

/** One answers preflights, before auth. The other puts CORS headers on every answer, refusals included. */
export function corsFilters(config: Config): BuiltInFilter[] {
  const policyOf = (ctx: RequestContext, route: CompiledRoute | undefined) =>
    ctx.exchange.forwardedBy?.config.cors ?? route?.config.cors ?? config.cors;
  const before: BuiltInFilter = {
    name: 'CorsFilter',
    type: 'pre',
    order: 5.2,
    shouldFilter: (ctx) => ctx.req.headers.origin,
    run(ctx) {
      const method = preflightMethod(ctx);
      const policy = policyOf(ctx, method ? routeFor(ctx, method) : ctx.route);
      if (policy && method) answerPreflight(ctx, policy, method);
      else if (policy && ctx.req.headers.upgrade) checkUpgrade(ctx, policy);
    },
  };
  const after: BuiltInFilter = {
    name: 'CorsFilter',
    type: 'post',
    order: 790,
    shouldFilter: (ctx) => !ctx.res.headersSent && !preflightMethod(ctx),
    run(ctx) {
      const policy = policyOf(ctx, ctx.route);
      if (policy) replaceHeaders(ctx, policy);
    },
  };
  return [before, after];
}

/** The method that a preflight asks about. Nothing for any other request. */
function preflightMethod({ req: { method, headers } }: RequestContext): string | undefined {
  return method === 'OPTIONS' && headers.origin ? headers['access-control-request-method'] : undefined;
}

/** The route that the real request will take, which `match.method` can make another than the preflight's. */
function routeFor(ctx: RequestContext, method: string): CompiledRoute | undefined {
  const request = { method, headers: ctx.req.headers, query: ctx.upstream.query };
  return ctx.exchange.snapshot.table.match(pathOf(ctx), request) ?? ctx.route;
}

function answerPreflight(ctx: RequestContext, policy: CorsConfig, method: string): void {
  const headers = ctx
    .get('access-control-request-headers')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const refuse = (what: string) =>
    new HttpError(403, `CORS does not allow ${what}`, { vary: PREFLIGHT_VARY });
  if (!allowsOrigin(policy, ctx.get('origin'))) throw refuse('this origin');
  if (!allows(policy.methods, method.toUpperCase())) throw refuse('this method');
  if (!headers.every((name) => allows(policy.headers, name))) throw refuse('one of these headers');
  ctx.reply(204, undefined, {
    ...grant(policy, ctx.get('origin')),
    'access-control-allow-methods': policy.methods.includes('*') ? method : policy.methods.join(', '),
    ...(headers.length > 0 && { 'access-control-allow-headers': headers.join(', ') }),
    'access-control-max-age': String(Math.floor(policy.maxAge / 1000)),
    vary: PREFLIGHT_VARY,
  });
}

/** Browsers open WebSockets to any site, cookies and all, and leave the check to the server. */
function checkUpgrade(ctx: RequestContext, policy: CorsConfig): void {
  const origin = ctx.get('origin');
  const isOwnPage = origin.endsWith(`://${authorityOf(ctx.req.headers)}`);
  if (!isOwnPage && !allowsOrigin(policy, origin))
    throw new HttpError(403, 'CORS does not allow this origin');
}

/** The origin's own CORS headers go: doubled ones fail in browsers, and wider ones would undo the policy. */
function replaceHeaders(ctx: RequestContext, policy: CorsConfig): void {
  for (const name in ctx.exchange.originHeaders) if (name.startsWith('access-control-')) ctx.remove(name);
  ctx.vary('Origin');
  const { origin } = ctx.req.headers;
  if (!origin || !allowsOrigin(policy, origin)) return;
  ctx.set(grant(policy, origin));
  if (policy.exposeHeaders.length > 0)
    ctx.set('access-control-expose-headers', policy.exposeHeaders.join(', '));
}

function grant({ origins, credentials }: CorsConfig, origin: string): Record<string, string> {
  return {
    'access-control-allow-origin': origins.includes('*') ? '*' : origin,
    ...(credentials && { 'access-control-allow-credentials': 'true' }),
  };
}

function allowsOrigin({ origins }: CorsConfig, origin: string): boolean {
  return origins.some((pattern) => matchesWildcard(pattern, origin));
}

function allows(list: string[], item: string): boolean {
  return list.includes('*') || list.includes(item);
}
