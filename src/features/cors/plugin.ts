import type { Config } from '../../config/model.ts';
import { authorityOf } from '../../gateway/http/authority.ts';
import { publicUrl } from '../../gateway/http/public-url.ts';
import { upgradeOf } from '../../gateway/listener/upgrade.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { AddressList } from '../../runtime/address-list.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { CorsConfig } from './keys.ts';
import { allows, allowsOrigin, grant, needsHeaderNames, objectionTo, type Preflight } from './policy.ts';
import { CorsRoutes, type Policy } from './routes.ts';

const NAME = 'CorsFilter';
const PREFLIGHT_VARY = 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers';
const FORM_TYPE = /^(?:$|text\/plain|multipart\/form-data|application\/x-www-form-urlencoded)/i;
const EVERYONE = new AddressList(['0.0.0.0/0', '::/0']);

export function setup(): FeatureHooks {
  return { prepare: ({ config }) => ({ filters: corsFilters(config) }) };
}

/** The pre filters answer preflights, before auth. The others put CORS headers on every answer, refusals included. */
function corsFilters(config: Config): BuiltInFilter[] {
  const routes = new CorsRoutes(config);
  const before: BuiltInFilter = {
    name: NAME,
    type: 'pre',
    order: 5.2,
    shouldFilter: (ctx) => ctx.req.headers.origin,
    run: (ctx) => (isPreflight(ctx) ? answerPreflight(ctx, routes) : checkOrigin(ctx, routes)),
  };
  const beforeAddresses: BuiltInFilter = {
    name: NAME,
    type: 'pre',
    order: 5.09,
    shouldFilter: (ctx) => ctx.route && isPreflight(ctx),
    run: (ctx) => leaveOtherRoute(ctx, routes),
  };
  const after = (type: 'post' | 'error', order: number, ...steps: Step[]): BuiltInFilter => ({
    name: NAME,
    type,
    order,
    shouldFilter: (ctx) => !ctx.res.headersSent && !isPreflight(ctx),
    run(ctx) {
      const policy = routes.policyOf(ctx);
      if (policy) for (const step of steps) step(ctx, policy);
    },
  });
  const needsNames = [config, ...config.routes].some(({ cors }) => cors && needsHeaderNames(cors));
  const someRouteHas = (key: 'match' | 'addresses') => config.routes.some((route) => route[key]);
  return [
    ...(someRouteHas('match') && someRouteHas('addresses') ? [beforeAddresses] : []),
    before,
    after('post', 790, replaceHeaders),
    // Just before the answer is sent, when all its headers are known.
    ...(needsNames ? [after('post', 999.9, nameExposedHeaders)] : []),
    // A post filter that fails skips the rest of them.
    after('error', 790, replaceHeaders, nameExposedHeaders),
  ];
}

type Step = (ctx: RequestContext, policy: CorsConfig) => void;

function isPreflight({ req: { method, headers } }: RequestContext): boolean {
  return method === 'OPTIONS' && Boolean(headers.origin && headers['access-control-request-method']);
}

function preflightOf(ctx: RequestContext): Preflight {
  const names = ctx.get('access-control-request-headers').toLowerCase();
  return {
    origin: ctx.get('origin'),
    method: ctx.get('access-control-request-method'),
    headers: names.split(/[\s,]+/).filter(Boolean),
  };
}

function allowing(policies: Policy[], asked: Preflight): CorsConfig[] {
  return policies.filter((policy) => policy && !objectionTo(policy, asked)) as CorsConfig[];
}

/** A preflight that will be granted must not fail the address list of a route that it does not ask about. */
function leaveOtherRoute(ctx: RequestContext, routes: CorsRoutes): void {
  const asked = preflightOf(ctx);
  if (routes.isOwnRoute(ctx, asked.method, asked.headers)) return;
  if (allowing(routes.policiesFor(ctx, asked.method, asked.headers), asked).length === 0) return;
  // Without that route's guards, it must not keep that route's target.
  ctx.upstream.url = ctx.upstream.serviceId = ctx.route = undefined;
  ctx.exchange.guarding = [];
}

function answerPreflight(ctx: RequestContext, routes: CorsRoutes): void {
  const asked = preflightOf(ctx);
  const policiesFor = (method: string) => routes.policiesFor(ctx, method, asked.headers);
  const policies = policiesFor(asked.method);
  const willing = allowing(policies, asked);
  const [policy] = willing;
  if (!policy) {
    // A route without a policy leaves the answer to its origin.
    if (!policies[0] || policies.includes(false)) return;
    const message = `CORS does not allow ${objectionTo(policies[0], asked)}`;
    throw new HttpError(403, message, { vary: PREFLIGHT_VARY });
  }
  // A browser sends every listed method without asking again, and another route may take some of them.
  const methods = policy.methods.filter(
    (method) => !method.includes('*') && policiesFor(method).includes(policy),
  );
  ctx.reply(204, undefined, {
    ...grant({ ...policy, credentials: willing.some(({ credentials }) => credentials) }, asked.origin),
    // By name: `*` does not hold with credentials, and never stands for Authorization.
    'access-control-allow-methods': [...new Set([...methods, asked.method])].join(', '),
    ...(asked.headers.length > 0 && { 'access-control-allow-headers': asked.headers.join(', ') }),
    'access-control-max-age': String(Math.floor(policy.maxAge / 1000)),
    vary: PREFLIGHT_VARY,
  });
}

/** Refuses an unlisted site where its browser would not. */
function checkOrigin(ctx: RequestContext, routes: CorsRoutes): void {
  // Browsers open WebSockets to any site, cookies and all, and leave the check to the server.
  const isUpgrade = upgradeOf(ctx.req) !== undefined;
  const policy = routes.policyOf(ctx);
  if (!policy) return;
  const isStrict = isUpgrade || policy.refuseOthers;
  if (!isStrict && !(routes.dependsOnHeaders && writesAfterPreflight(ctx))) return;
  const origin = ctx.get('origin');
  if (allowsOrigin(policy, origin) || isOwnPage(ctx, isUpgrade)) return;
  // The preflight may have been granted for a route that other values of the headers lead to.
  const isUnchecked =
    isStrict ||
    routes.policiesBeside(ctx).some((other) => other === false || (other && allowsOrigin(other, origin)));
  if (isUnchecked) throw new HttpError(403, 'CORS does not allow this origin');
}

/** Any page can send a GET, or post a form, without a preflight. */
function writesAfterPreflight(ctx: RequestContext): boolean {
  if (ctx.method !== 'POST') return ctx.method !== 'GET' && ctx.method !== 'HEAD';
  return ctx.route?.config.match?.headers !== undefined || !FORM_TYPE.test(ctx.get('content-type'));
}

/** Whether the page came through this gateway, perhaps by way of a proxy that ends TLS and changes Host. */
function isOwnPage(ctx: RequestContext, isUpgrade: boolean): boolean {
  if (ctx.get('sec-fetch-site') === 'same-origin') return true;
  // No page can add a header to a WebSocket's handshake, so there any proxy is believed.
  const { authority } = publicUrl(ctx.req, isUpgrade ? EVERYONE : ctx.exchange.snapshot.trustedProxies);
  const plain = (text: string) => text.toLowerCase().replace(/:(?:80|443)$/, '');
  const origin = plain(ctx.get('origin'));
  return [authorityOf(ctx.req.headers), authority].some((host) => origin.endsWith(`://${plain(host)}`));
}

/** The origin's own CORS headers go: doubled ones fail in browsers, and wider ones would undo the policy. */
function replaceHeaders(ctx: RequestContext, policy: CorsConfig): void {
  for (const name of ctx.exchange.originHeaders?.names() ?? [])
    if (name.startsWith('access-control-')) ctx.remove(name);
  ctx.vary('Origin');
  const { origin } = ctx.req.headers;
  if (!origin || !allowsOrigin(policy, origin)) return;
  ctx.set(grant(policy, origin));
  if (policy.exposeHeaders.length > 0)
    ctx.set('access-control-expose-headers', policy.exposeHeaders.join(', '));
}

function nameExposedHeaders(ctx: RequestContext, policy: CorsConfig): void {
  if (!needsHeaderNames(policy) || !ctx.res.hasHeader('access-control-expose-headers')) return;
  // Node.js adds Date as it writes.
  const names = [...new Set([...ctx.res.getHeaderNames(), 'date'])].filter(
    (name) => allows(policy.exposeHeaders, name) && !/^(?:access-control-|set-cookie$)/.test(name),
  );
  if (names.length > 0) ctx.set('access-control-expose-headers', names.join(', '));
}
