import type { Config, RouteConfig, RoutingConfig } from '../../config/model.ts';
import { quoteRegex } from '../../runtime/java-regex.ts';
import { CompiledRoute } from './route.ts';
import { servicesOf } from './targets.ts';
import { matchesWildcard } from './wildcard.ts';

/** Gives `/<serviceId>/**` to each registered service that may have it. */
export function automaticRoutes(config: Config, serviceIds: readonly string[]): CompiledRoute[] {
  const { routing } = config;
  const ignored = routing.ignoredServices.map((pattern) => pattern.toLowerCase());
  const mapper = routing.serviceMapper && serviceMapper(routing.serviceMapper);
  const models = config.routes.filter(({ forServices }) => forServices);
  const guarded = guardedServices(config);
  // Spring's locator also finds the services whose instances the file lists.
  const listed = [...config.services].filter(([, { instances }]) => models.length > 0 && instances);
  return [...new Set([...serviceIds, ...listed.map(([serviceId]) => serviceId)])]
    .filter((serviceId) => !guarded.has(serviceId) && !config.services.get(serviceId)?.dns)
    .filter((serviceId) => !(routing.ignoreLocalService && serviceId === config.name.toLowerCase()))
    .filter((serviceId) => !ignored.some((pattern) => matchesWildcard(pattern, serviceId)))
    .filter(isPlainName)
    .flatMap((serviceId) => {
      if (models.length > 0) {
        return models
          .filter(({ forServices }) =>
            forServices?.some((one) => matchesWildcard(one.toLowerCase(), serviceId)),
          )
          .map((model) => new CompiledRoute(routeAfter(model, serviceId), routing, true));
      }
      const id = mapper?.(serviceId) ?? serviceId;
      return new CompiledRoute({ id, path: `/${id}/**`, serviceId, stripPrefix: true }, routing, true);
    });
}

function routeAfter(model: RouteConfig, serviceId: string): RouteConfig {
  const named = (text: string | undefined, quote: (id: string) => string = String) =>
    text?.replace(/\{(service|SERVICE)\}/g, (_, name) =>
      quote(name === 'service' ? serviceId : serviceId.toUpperCase()),
    );
  const rewrite = Array.isArray(model.rewrite)
    ? model.rewrite.map((step) => ({
        ...step,
        prefix: named(step.prefix),
        set: named(step.set),
        replace: named(step.replace, quoteRegex),
        with: named(step.with),
      }))
    : model.rewrite;
  const path = named(model.path) ?? '';
  const id = /\{service\}/i.test(model.id) ? (named(model.id) ?? '') : serviceId;
  return { ...model, id, path, serviceId, rewrite, forServices: undefined, model };
}

/**
 * The services that a route with guards of its own can call, whose automatic routes would be a way round.
 * Guards that a route inherits need no such care, as they cover automatic routes too.
 */
function guardedServices(config: Config): Set<string> {
  return new Set(config.routes.flatMap((route) => (restrictsAccess(route) ? servicesOf(route, config) : [])));
}

/** Whether a route's own keys keep some callers out. */
export function restrictsAccess({ guards = [] }: RouteConfig): boolean {
  return guards.some(({ checks, isOwn }) => isOwn && checks !== 'usage' && checks !== 'nothing');
}

/** A service registered as `*` or `/` would otherwise take everyone's traffic. */
function isPlainName(serviceId: string): boolean {
  return !/[*?{}/]/.test(serviceId);
}

/** Zuul's PatternServiceRouteMapper: `users-v1` can become `v1/users`. */
function serviceMapper({ pattern, template }: NonNullable<RoutingConfig['serviceMapper']>) {
  const regex = new RegExp(pattern);
  const replacement = template.replace(/\$?\{(\w+)\}/g, '$$<$1>');
  return (serviceId: string): string =>
    serviceId.replace(regex, replacement).split('/').filter(Boolean).join('/') || serviceId;
}
