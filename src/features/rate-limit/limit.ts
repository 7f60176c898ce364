// What a limit is, and the two ways to say whom it counts: `by`, and the `type` of Zuul's policies.
import { z } from 'zod';
import { relax } from '../../config/key.ts';
import type { Config, RouteConfig } from '../../config/model.ts';
import { headerName } from '../../config/sections/http-values.ts';
import { duration, flag, integer, list, trimmed } from '../../config/sections/values.ts';
import { parseRange } from '../../runtime/address-list.ts';

const BY_KINDS = ['route', 'ip', 'user', 'apiKey', 'limitKey'] as const;

/** Zuul's types. Its `user` counts all strangers as one, so it has a kind of its own. */
const POLICY_KINDS = {
  origin: 'origin',
  user: 'principal',
  url: 'url',
  urlpattern: 'urlPattern',
  role: 'role',
  httpmethod: 'method',
  httpheader: 'sentHeader',
} as const;

type PolicyKind = (typeof POLICY_KINDS)[keyof typeof POLICY_KINDS];

const NEEDS_MATCHER: PolicyKind[] = ['urlPattern', 'role', 'sentHeader'];

/** One thing by which requests are counted apart, and perhaps picked out. */
export interface Criterion {
  kind: (typeof BY_KINDS)[number] | 'header' | PolicyKind;
  matcher?: string;
}

export interface Limit {
  limit?: number;
  per: number;
  burst?: number;
  cost?: number;
  status?: number;
  quota?: number;
  by: Criterion[];
  pace: boolean;
  maxConcurrent?: number;
  queue: number;
  maxWait: number;
  /** Once this limit applies to a request, later ones do not. */
  breakOnMatch?: boolean;
}

export const count = integer(0, 1e12);

export const criterion = trimmed(
  'route, ip, user, apiKey, or a header such as header:X-Tenant',
  (value): Criterion | undefined => {
    const kind = BY_KINDS.find((name) => relax(name) === relax(value));
    if (kind) return { kind };
    // A bare word is more likely a slip than a header.
    const name = /^header\s*[:=](.*)$/i.exec(value)?.[1] ?? (value.includes('-') ? value : '');
    const matcher = headerName.safeParse(name).data;
    return matcher ? { kind: 'header', matcher } : undefined;
  },
);

export const headerCriterion = z
  .object({ header: headerName.describe("The header's name.") })
  .transform(({ header }): Criterion => ({ kind: 'header', matcher: header }));

const policyType = trimmed(
  'origin[=ADDRESS], user[=NAME], url[=PREFIX], http_method[=METHOD], url_pattern=PATTERN, role=NAME or http_header=NAME',
  (value): Criterion | undefined => {
    const [, name = '', matcher] = /^([^=]*?)\s*(?:=\s*(.*))?$/.exec(value) ?? [];
    const kind = Object.entries(POLICY_KINDS).find(([type]) => type === relax(name))?.[1];
    if (!kind) return undefined;
    if (!matcher) return NEEDS_MATCHER.includes(kind) ? undefined : { kind };
    return kind === 'origin' && !parseRange(matcher) ? undefined : { kind, matcher };
  },
);

const seconds = trimmed('seconds, or a duration such as 500ms or 5m, up to 366d', (value) => {
  // No timer waits this long, so monthly allowances can pass the bound of other durations.
  const [, amount, unit = 's'] = /^(\d+)(s|d)?$/i.exec(value) ?? [];
  if (!amount) return duration.safeParse(value).data;
  const total = Number(amount) * (unit.toLowerCase() === 'd' ? 86_400 : 1);
  return total >= 1 && total <= 366 * 86_400 ? total * 1000 : undefined;
});

const policy = z
  .object({
    limit: count.optional().describe('Requests in each interval.'),
    quota: seconds.optional().describe('Total time of the requests in each interval.'),
    refreshInterval: seconds.prefault(60).describe('The interval.'),
    type: list(policyType).prefault([]).describe('What is counted apart, as name or name=matcher.'),
    breakOnMatch: flag.prefault(false).describe('Skips later policies once this one matches.'),
  })
  .refine(({ limit, quota }) => (limit ?? quota) !== undefined, 'expected a limit or a quota')
  .transform(({ refreshInterval, type, ...same }): Limit => ({
    ...same,
    per: refreshInterval,
    by: type,
    pace: false,
    queue: 0,
    maxWait: 0,
  }));

export const policies = z.array(policy, 'expected a list of policies');

/** A route's own limits, or else those that it inherits. */
export function limitsOf(route: RouteConfig, { rateLimit = [], rateLimiting }: Config): Limit[] {
  const { policies, defaultPolicies = [] } = rateLimiting;
  const policy = Object.entries(policies).findLast(([id]) => id.toLowerCase() === route.id.toLowerCase());
  return route.rateLimit ?? policy?.[1] ?? [...rateLimit, ...defaultPolicies];
}
