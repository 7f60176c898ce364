import type { Config } from '../../config/model.ts';
import type { Description, Feature, Way } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { keys } from './keys.ts';
import { type Limit, limitsOf } from './limit.ts';
import { rateLimitRules } from './spring.ts';

export const rateLimit: Feature = {
  name: 'rateLimits',
  keys,
  spring: rateLimitRules,
  ownsSections: true,
  isUsed: usesLimits,
  guardOf: (route, config) =>
    limitsOf(route, config).length > 0
      ? { checks: 'usage', isOwn: route.rateLimit !== undefined }
      : undefined,
  describe,
  springFilters: (route) => (route.rateLimit ? ['RequestRateLimiter'] : []),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};

function usesLimits({ rateLimit, rateLimiting, routes }: Config): boolean {
  const { defaultPolicies, policies, deny } = rateLimiting;
  const ofRoutes = routes.map((route) => route.rateLimit);
  return [rateLimit, defaultPolicies, deny.addresses, ...Object.values(policies), ...ofRoutes].some(
    (list) => list?.length,
  );
}

/** A policy with a matcher is listed whether or not the request meets it. */
function describe({ config, hops, hasFile }: Way): Description {
  const limits = hops
    .flatMap(({ guarding }) => guarding)
    .flatMap(({ route, isAccessOnly }) => (isAccessOnly ? [] : limitsOf(route, config)));
  // A matcher may be an address or a user's name.
  const criteriaOf = ({ by }: Limit) =>
    by.map(({ kind, matcher }) => {
      if (hasFile) return matcher ? `${kind}=${matcher}` : kind;
      return kind === 'header' ? (matcher ?? kind) : kind;
    });
  const { addresses: denied } = config.rateLimiting.deny;
  const texts = [
    ...limits.map((limit) => textOf(limit, criteriaOf(limit))),
    ...(denied.length > 0 ? [`none for ${hasFile ? denied.join(', ') : 'some addresses'}`] : []),
  ];
  const fields = hasFile
    ? { limits, ...(denied.length > 0 && { addresses: [{ deny: denied }] }) }
    : {
        limits: limits.map((limit) => ({ ...limit, by: criteriaOf(limit) })),
        ...(denied.length > 0 && { limitsAddresses: true }),
      };
  return { label: hasFile ? 'Limits' : 'Rate limit', text: texts.join('; ') || undefined, fields };
}

export function textOf({ limit, per, quota, maxConcurrent }: Limit, criteria: string[]): string {
  const amounts = [
    limit !== undefined && `${limit} per ${per / 1000}s`,
    quota !== undefined && `${quota / 1000}s of calls per ${per / 1000}s`,
    maxConcurrent !== undefined && `${maxConcurrent} at once`,
  ];
  return amounts.filter(Boolean).join(', ') + (criteria.length > 0 ? ` by ${criteria.join(' and ')}` : '');
}
