import type { Config, RouteConfig } from '../../config/model.ts';
import type { AuthRule } from '../../config/sections/auth.ts';
import type { AddressesConfig } from '../../config/sections/guards.ts';
import type { Limit } from '../../config/sections/limit-values.ts';
import type { CompiledRoute } from '../routing/route.ts';
import { authRules } from './auth-rules.ts';
import { GuardedRoutes } from './guarded-routes.ts';
import type { RoutedRequest } from './readings.ts';

/** What stands between one request and its origin. Every item of each list applies. */
export interface Guards {
  addresses: AddressesConfig[];
  corsOrigins?: string[];
  /** Empty when anyone may call. */
  auth: AuthRule[];
  /** A policy with a matcher is listed whether or not this request meets it. */
  limits: Limit[];
}

export function explainGuards(config: Config, request: RoutedRequest & { route: CompiledRoute }): Guards {
  const route = request.route.config;
  const alsoReached = new GuardedRoutes(config, ({ addresses }) => addresses).alsoReachedBy(request);
  const denied = config.rateLimiting.deny.addresses;
  const cors = route.cors ?? config.cors;
  return {
    addresses: [
      ...[config, route, ...alsoReached].flatMap(({ addresses }) => addresses ?? []),
      ...(denied.length > 0 ? [{ deny: denied }] : []),
    ],
    corsOrigins: cors ? cors.origins : undefined,
    auth: config.auth ? [...new Set(authRules(config, config.auth)(request).filter(Boolean))] : [],
    limits: limitsOf(route, config),
  };
}

/** A route's own limits, or else those that it inherits. */
export function limitsOf(route: RouteConfig, { rateLimit = [], rateLimiting }: Config): Limit[] {
  const { policies, defaultPolicies = [] } = rateLimiting;
  const policy = Object.entries(policies).findLast(([id]) => id.toLowerCase() === route.id.toLowerCase());
  return route.rateLimit ?? policy?.[1] ?? [...rateLimit, ...defaultPolicies];
}
