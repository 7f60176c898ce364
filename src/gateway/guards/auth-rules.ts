import type { Config } from '../../config/model.ts';
import type { AuthConfig, AuthRule } from '../../config/sections/auth.ts';
import { compilePattern } from '../routing/route.ts';
import { GuardedRoutes } from './guarded-routes.ts';
import { pathOf, readingsOf, type RoutedRequest } from './readings.ts';

/** Gives the rules that a request must all meet: its own route's, and those of the others that it could reach. */
export type AuthRules = (request: RoutedRequest) => AuthRule[];

export function authRules(config: Config, auth: AuthConfig): AuthRules {
  const guarded = new GuardedRoutes(config, (route) => route.auth ?? auth.default);
  const publicPatterns = auth.public.map((text) => compilePattern(text, 'auth.public'));

  /** A path is public only if it is so however the origin reads it. */
  function isPublic(request: RoutedRequest): boolean {
    if (publicPatterns.length === 0) return false;
    return readingsOf(pathOf(request)).every((path) =>
      publicPatterns.some((pattern) => pattern.matches(path)),
    );
  }

  return (request) => {
    const fallback = auth.default && !isPublic(request) && auth.default;
    const rules = [request.route?.config.auth ?? fallback];
    for (const other of guarded.alsoReachedBy(request)) rules.push(other.auth ?? fallback);
    return rules;
  };
}
