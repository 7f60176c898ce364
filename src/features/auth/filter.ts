import type { User } from '../../gateway/request/context.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { passToAll } from '../../gateway/request/site-credentials.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { Authenticator } from './authenticator.ts';
import { requestCleaner } from './credentials.ts';
import type { AuthConfig, AuthRule } from './keys.ts';
import { authRules, relayOf } from './rules.ts';
import { BEARER_CHALLENGE, challenge, type Found, type WayIn } from './way-in.ts';

/** Admits the callers that a route's `auth` asks for, and tells the origin who they are. */
export function authFilter(auth: AuthConfig, ways: readonly WayIn[]): BuiltInFilter {
  const authenticator = new Authenticator(auth, ways);
  const clean = requestCleaner(auth);
  const rulesFor = authRules(auth);
  // The header is RFC 6750's. Where no caller brings a token, it would ask for one in vain.
  const takesBearer = auth.apiKeys !== undefined || ways.some((way) => way.challenge === BEARER_CHALLENGE);
  const refusalHeaders = takesBearer ? challenge('insufficient_scope') : {};

  function admit(ctx: RequestContext, caller: Found, rules: AuthRule[]): Promise<void> | undefined {
    const isOpen = !rules.some(Boolean);
    if (!caller) return isOpen ? void relay(ctx, auth) : authenticator.turnAway(ctx, rules);
    const { user, headers, accessToken } = caller;
    ctx.user = user;
    for (const rule of rules) if (typeof rule === 'object') checkRights(user, rule, refusalHeaders);
    if (ctx.exchange.forSitesOnly && authenticator.readsAuthorization(ctx, rules)) {
      ctx.upstream.dropClientHeaders(['authorization']);
    }
    for (const name in headers) ctx.upstream.setHeader(name, headers[name]);
    // An open route's origin was never trusted with tokens.
    return void relay(ctx, auth, isOpen ? undefined : accessToken);
  }

  return {
    name: 'AuthFilter',
    type: 'pre',
    order: 5.4,
    run(ctx) {
      clean(ctx);
      const rules = rulesFor(ctx);
      if (!auth.identifyOnOpenPaths && !rules.some(Boolean)) return relay(ctx, auth);
      const caller = authenticator.identify(ctx, rules);
      if (caller instanceof Promise) return caller.then((found) => admit(ctx, found, rules));
      return admit(ctx, caller, rules);
    },
  };
}

function relay(ctx: RequestContext, auth: AuthConfig, accessToken?: string): void {
  const { route, upstream, req } = ctx;
  const what = route && relayOf(route.config, auth);
  if (what === 'header' || (what === 'token' && accessToken)) passToAll(ctx, 'authorization');
  if (what === 'token' && accessToken) upstream.setHeader('authorization', `Bearer ${accessToken}`);
  else if (what === 'none') upstream.dropClientHeaders(['authorization']);
  else if (what === 'header' && req.headers.authorization)
    upstream.setHeader('authorization', req.headers.authorization);
}

function checkRights(
  user: User,
  { roles, scopes }: Exclude<AuthRule, boolean>,
  headers: Record<string, string>,
): void {
  if (roles && !roles.some((role) => user.roles.includes(role))) {
    throw new HttpError(403, `This needs the role ${roles.join(' or ')}`, headers);
  }
  if (scopes && !scopes.every((scope) => user.scopes.includes(scope))) {
    throw new HttpError(403, `This needs the scope ${scopes.join(' and ')}`, headers);
  }
}
