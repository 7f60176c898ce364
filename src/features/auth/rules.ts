import type { RouteConfig } from '../../config/model.ts';
import type { GuardedRequest } from '../../gateway/guards/guarded-routes.ts';
import { pathOf } from '../../gateway/guards/routed-request.ts';
import type { Way } from '../../gateway/plugins/feature.ts';
import { compilePattern } from '../../gateway/routing/route.ts';
import { variantsOf } from '../../gateway/routing/spellings.ts';
import { type AuthConfig, authOf, type AuthRule } from './keys.ts';

/** Gives the rules that a request must all meet: its own route's, and those of the others that it could reach. */
export type AuthRules = (request: GuardedRequest) => AuthRule[];

export function authRules(auth: AuthConfig): AuthRules {
  const publicPatterns = auth.public.map((text) => compilePattern(text, 'auth.public'));

  /** A path is public only if it is so however the origin reads it. */
  function isPublic(request: GuardedRequest): boolean {
    if (publicPatterns.length === 0) return false;
    const path = pathOf(request);
    return (request.route?.variants(path) ?? variantsOf(path)).every((variant) =>
      publicPatterns.some((pattern) => pattern.matches(variant)),
    );
  }

  return (request) => {
    const fallback = auth.default && !isPublic(request) && auth.default;
    return request.route ? request.exchange.guarding.map(({ route }) => route.auth ?? fallback) : [fallback];
  };
}

/** The distinct rules that ask something of a request on this way. */
export function rulesOn({ config, hops }: Way): AuthRule[] {
  const auth = authOf(config);
  const met = hops.flatMap(({ route, request }) =>
    request ? authRules(auth)(request) : [route.auth ?? auth.default],
  );
  return [...new Set(met.filter(Boolean))];
}

/** Whether a request on this way has to show who it is, and may use the way in `name` for that. */
export function accepts(way: Way, name: string): boolean {
  const rules = rulesOn(way);
  return (
    rules.length > 0 && rules.every((rule) => typeof rule !== 'object' || (rule.via?.includes(name) ?? true))
  );
}

/** What goes on as Authorization. Only the route that was taken decides, so no other origin gets a token. */
export function relayOf(route: RouteConfig, auth: AuthConfig): 'token' | 'header' | 'none' | undefined {
  const own = typeof route.auth === 'object' ? route.auth.relay : undefined;
  const id = [route.id, route.model?.id].find((one) => one && Object.hasOwn(auth.relayByRoute, one));
  if (own === undefined && id) return auth.relayByRoute[id];
  const byDefault =
    route.auth === undefined && typeof auth.default === 'object' ? auth.default.relay : undefined;
  return (own ?? byDefault ?? auth.relay) ? 'token' : undefined;
}
