import type { User } from '../../gateway/request/context.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { passToAll } from '../../gateway/request/site-credentials.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { Authenticator } from './authenticator.ts';
import { requestCleaner } from './credentials.ts';
import type { AuthConfig, AuthRule } from './keys.ts';
import { authRules, relayOf } from './rules.ts';
import { challenge, type Found, type WayIn } from './way-in.ts';

/** Admits the callers that a route's `auth` asks for, and tells the origin who they are. */
export function authFilter(auth: AuthConfig, ways: readonly WayIn[]): BuiltInFilter {
  const authenticator = new Authenticator(auth, ways);
  const clean = requestCleaner(auth);
  const rulesFor = authRules(auth);

  function admit(ctx: RequestContext, caller: Found, rules: AuthRule[]): Promise<void> | undefined {
    if (!caller) return authenticator.turnAway(ctx, rules);
    const { user, headers, accessToken } = caller;
    ctx.user = user;
    for (const rule of rules) if (typeof rule === 'object') checkRights(user, rule);
    if (ctx.exchange.forSitesOnly && authenticator.readsAuthorization(ctx, rules)) {
      ctx.upstream.dropClientHeaders(['authorization']);
    }
    for (const name in headers) ctx.upstream.setHeader(name, headers[name]);
    return void relay(ctx, auth, accessToken);
  }

  return {
    name: 'AuthFilter',
    type: 'pre',
    order: 5.4,
    run(ctx) {
      clean(ctx);
      const rules = rulesFor(ctx);
      if (!rules.some(Boolean)) return relay(ctx, auth);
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

function checkRights(user: User, { roles, scopes }: Exclude<AuthRule, boolean>): void {
  if (roles && !roles.some((role) => user.roles.includes(role))) {
    throw new HttpError(403, `This needs the role ${roles.join(' or ')}`, challenge('insufficient_scope'));
  }
  if (scopes && !scopes.every((scope) => user.scopes.includes(scope))) {
    throw new HttpError(403, `This needs the scope ${scopes.join(' and ')}`, challenge('insufficient_scope'));
  }
}
