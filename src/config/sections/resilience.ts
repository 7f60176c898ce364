import { z } from 'zod';
import { RETRIED_FAILURES, RULE_NAMES, type RuleName } from '../../upstream/settings.ts';
import type { Folder } from '../folder.ts';
import { relax } from '../key.ts';
import { duration, flag, integer, list, matching, oneOf, size, trimmed } from './values.ts';

/** `none` lifts a limit that `serviceDefaults` has set. */
export function orNone(limit: z.ZodType<number>) {
  return z.union([limit, oneOf('none').transform(() => Infinity)]);
}

const count = (min: number) => integer(min, 1_000_000_000);
const statuses = list(integer(100, 599, 'a status'));

export const retry = z.object({
  sameInstance: integer(0, 10)
    .optional()
    .describe('Further attempts on each instance. Default 0. Ribbon: MaxAutoRetries.'),
  nextInstance: integer(0, 100)
    .optional()
    .describe('Further instances to try. Default 1. Ribbon: MaxAutoRetriesNextServer.'),
  allMethods: flag
    .optional()
    .describe(
      'Retry every method, so that a POST can arrive twice. By default only GET and HEAD are retried. Ribbon: OkToRetryOnAllOperations.',
    ),
  statuses: statuses
    .optional()
    .describe(
      'Statuses that are retried too. The last such answer is passed on, even if a later attempt gets none. Ribbon: retryableStatusCodes.',
    ),
  resend: flag
    .optional()
    .describe('Send an idempotent request again if its connection closes. Default true.'),
  budget: integer(0, 1000, 'a percentage')
    .optional()
    .describe("Retries are kept to this percentage of a service's calls. Default 20."),
  minPerSecond: count(0).optional().describe('Retries allowed each second on top of the budget. Default 10.'),
  backoff: duration.optional().describe('The wait before the first retry. By default there is none.'),
  factor: integer(1, 100).optional().describe('Each further wait is this many times longer. Default 2.'),
  maxBackoff: duration.optional().describe('The longest wait. Default 1m.'),
  jitter: integer(0, 100, 'a percentage')
    .optional()
    .describe('How much longer or shorter a wait may be, at random. Default 0.'),
  within: duration.optional().describe('No retry starts later than this after the first failure.'),
  failures: list(oneOf(...RETRIED_FAILURES))
    .optional()
    .describe(
      'The failures that are tried again. Default closed and timeout. A call that cannot connect always goes on to another instance; with connect, it also tries the same one again.',
    ),
  maxBodySize: size
    .optional()
    .describe('The largest body that is kept to send again. A larger one is not retried. Default 64KB.'),
});

const RIBBON_RULES: Record<string, RuleName> = {
  RoundRobinRule: 'round-robin',
  RetryRule: 'round-robin',
  ClientConfigEnabledRoundRobinRule: 'round-robin',
  RandomRule: 'random',
  WeightedResponseTimeRule: 'response-time',
  ResponseTimeWeightedRule: 'response-time',
  BestAvailableRule: 'best-available',
  AvailabilityFilteringRule: 'availability',
  ZoneAvoidanceRule: 'zone-avoidance',
  'com.alibaba.cloud.nacos.ribbon.NacosRule': 'weighted',
};

/** Takes a rule's own name, or Ribbon's class with or without its package. */
export function parseRuleName(text: string): RuleName | undefined {
  const ribbon = text.replace(/^com\.netflix\.loadbalancer\./, '');
  return Object.hasOwn(RIBBON_RULES, ribbon)
    ? RIBBON_RULES[ribbon]
    : RULE_NAMES.find((name) => relax(name) === relax(text));
}

export function balancer(folder: Folder) {
  const rule = trimmed(
    `one of ${RULE_NAMES.join(', ')}, a Ribbon class, or a .ts or .js file`,
    (text) =>
      /\.(ts|m?js)$/.test(text)
        ? { rule: 'round-robin' as const, file: folder.resolve(text) }
        : parseRuleName(text) && { rule: parseRuleName(text) as RuleName, file: undefined },
    [{ enum: [...RULE_NAMES] }, { type: 'string' }],
  );
  const stickyBy = matching(
    'ip, user, header:NAME, cookie:NAME or query:NAME',
    /^(ip|user|(header|cookie|query):\S+)$/,
  );
  return z
    .object({
      rule: rule
        .optional()
        .describe(
          "The balancing rule, or a file with your own. Default round-robin. Ribbon's NFLoadBalancerRuleClassName works with RoundRobinRule, RetryRule, RandomRule, WeightedResponseTimeRule, BestAvailableRule, AvailabilityFilteringRule and ZoneAvoidanceRule.",
        ),
      stickyBy: stickyBy
        .optional()
        .describe(
          'What the sticky rule hashes: ip (the default), user, header:NAME, cookie:NAME or query:NAME. A filter can set ctx.upstream.stickyKey instead.',
        ),
      zone: matching("a zone's name", /./).optional().describe("The gateway's zone, which is preferred."),
      maxActive: orNone(count(1))
        .optional()
        .describe('Calls in flight at which an instance is passed over. Ribbon: ActiveConnectionsLimit.'),
    })
    .transform(({ rule, ...others }) => ({ ...others, ...rule }));
}

export const health = z.object({
  failures: count(1)
    .optional()
    .describe(
      'Refusals, resets or timeouts in a row before an instance is skipped. Default 3. Ribbon: niws.loadbalancer.<service>.connectionFailureCountThreshold.',
    ),
  backoff: duration
    .optional()
    .describe(
      'How long an instance is skipped at first. It then gets one call at a time until it answers. Default 1s. Ribbon: circuitTripTimeoutFactorSeconds.',
    ),
  maxBackoff: duration
    .optional()
    .describe('The backoff doubles up to this. Default 10s. Ribbon: circuitTripMaxTimeoutSeconds.'),
  path: matching('a path such as /health', /^\/[!-~]*$/)
    .optional()
    .describe(
      'Turns on active checks: an instance is skipped while a GET of this path does not answer 2xx. Checks start at once for services that the file names, and at the first call for others. Ribbon: NFLoadBalancerPingClassName with PingUrl.',
    ),
  interval: duration
    .optional()
    .describe('The time between active checks. Default 10s. Ribbon: NFLoadBalancerPingInterval.'),
  timeout: duration.optional().describe("For a check's answer. Default the interval, but at least 5s."),
});

export const breaker = z.object({
  enabled: flag
    .optional()
    .describe('Whether the breaker can open. Default true. Hystrix: circuitBreaker.enabled.'),
  force: oneOf('open', 'closed', 'none')
    .optional()
    .describe('Holds the breaker in one state. Hystrix: circuitBreaker.forceOpen and .forceClosed.'),
  volume: count(0)
    .optional()
    .describe(
      'Calls in the window before the breaker can open. Default 20. Hystrix: circuitBreaker.requestVolumeThreshold.',
    ),
  errorRate: integer(0, 100, 'a percentage')
    .optional()
    .describe(
      'The percentage of failed calls that opens the breaker. Default 50. Hystrix: circuitBreaker.errorThresholdPercentage.',
    ),
  window: duration
    .optional()
    .describe(
      'How far back calls are counted. Default 10s. Hystrix: metrics.rollingStats.timeInMilliseconds.',
    ),
  lastCalls: integer(1, 100_000)
    .optional()
    .describe('Counts this many of the latest calls, however old they are, in place of those in the window.'),
  sleep: duration
    .optional()
    .describe(
      'How long the breaker stays open before a probe. Default 5s. Hystrix: circuitBreaker.sleepWindowInMilliseconds.',
    ),
  timeout: orNone(duration)
    .optional()
    .describe(
      "The time for a whole call up to the response's headers, retries included. Default none. Hystrix: execution.isolation.thread.timeoutInMilliseconds.",
    ),
  maxConcurrent: orNone(count(0))
    .optional()
    .describe(
      'Calls waiting at once; more get 503. Default none. Hystrix: execution.isolation.semaphore.maxConcurrentRequests, or zuul.semaphore.maxSemaphores.',
    ),
  statuses: statuses
    .optional()
    .describe('Statuses that count as failures. Without it, a 500 is passed on and counts as a success.'),
});
