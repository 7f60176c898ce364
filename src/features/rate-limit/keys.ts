import { z } from 'zod';
import { parseFlag } from '../../config/property.ts';
import { addressRange } from '../../config/sections/http-values.ts';
import { duration, flag, integer, list, matching, oneOf, trimmed } from '../../config/sections/values.ts';
import { count, type Criterion, criterion, headerCriterion, type Limit, policies } from './limit.ts';

const PACED_QUEUE = 100;
const DEFAULT_MAX_WAIT = 10_000;

const fields = z.object({
  limit: count.optional().describe('Requests in each period.'),
  per: duration
    .prefault('1s')
    .describe('The period. Without burst it is a fixed window that starts with the first request.'),
  burst: integer(1, 1e9)
    .optional()
    .describe('Allows this many requests at once, and refills evenly at limit each per.'),
  cost: integer(1, 1e9)
    .optional()
    .describe('How many of the limit and the burst one request takes. Default 1.'),
  status: integer(400, 599, 'a status')
    .optional()
    .describe('What a request over this limit gets. Default 429.'),
  quota: duration
    .optional()
    .describe('The total time that requests may take in each period, up to their response headers.'),
  by: z
    .union([headerCriterion.transform((one) => [one]), list(z.union([headerCriterion, criterion]))])
    .prefault('route')
    .describe(
      'What is counted apart: route, ip, user, apiKey, limitKey or header:NAME. A list combines them. limitKey is what a pre filter of an order below 5 has put in ctx.state.limitKey. Without auth.apiKeys, apiKey is the X-API-Key header as sent. Two different values of a counted header get 400.',
    ),
  pace: flag
    .prefault(false)
    .describe(
      'Spaces requests per / limit apart. It reaches a few hundred a second for each key; for higher rates use burst.',
    ),
  maxConcurrent: integer(1, 1e6)
    .optional()
    .describe(
      'Requests in flight at once, until their response or WebSocket ends. With Redis, the slots of a gateway that has died are free after 10 s.',
    ),
  queue: integer(0, 10_000)
    .optional()
    .describe(
      'How many requests may wait for each key, in the order they came. Default 0, or 100 with pace. Up to 10,000 keys can have a queue, and as many a pace or cap; further keys get 429.',
    ),
  maxWait: duration.optional().describe('How long a request may wait before its 429. Default 10s.'),
});

type Fields = z.output<typeof fields>;

const queueOf = ({ queue, pace }: Fields) => queue ?? (pace ? PACED_QUEUE : 0);
const needs = (key: keyof Fields, message: string) => ({ path: [key], message });

const limit = fields
  .refine(
    (given) => (given.limit ?? given.quota ?? given.maxConcurrent) !== undefined,
    'expected a limit, a quota or maxConcurrent',
  )
  .refine((given) => !given.burst || given.limit, needs('burst', 'needs a limit above 0'))
  .refine(({ cost, burst = 0 }) => !cost || cost <= burst, needs('cost', 'needs a burst that is no smaller'))
  .refine((given) => !given.pace || given.limit, needs('pace', 'needs a limit above 0'))
  .refine((given) => !given.pace || !given.burst, needs('burst', 'a paced limit has no bursts'))
  .refine(
    (given) => !given.queue || given.limit || given.maxConcurrent,
    needs('queue', 'needs a limit above 0 or maxConcurrent'),
  )
  .refine((given) => !given.maxWait || queueOf(given), needs('maxWait', 'needs a queue'))
  .transform((given): Limit => ({
    ...given,
    by: given.by.filter(({ kind }: Criterion) => kind !== 'route'),
    queue: queueOf(given),
    maxWait: given.maxWait ?? DEFAULT_MAX_WAIT,
  }));

const LIMITS = 'keys such as limit and per, a list of them, or false';

const none = trimmed(LIMITS, (value): Limit[] | undefined => (parseFlag(value) === false ? [] : undefined), [
  { enum: [false] },
]);

// A key left blank reads as an empty list, and must not lift the default by accident.
const several = z.array(limit).refine((items) => items.length > 0, `expected ${LIMITS}`);

const limits = z.union([limit.transform((one) => [one]), several, none]);

const deny = z.object({
  addresses: list(addressRange)
    .prefault([])
    .describe('Addresses and ranges that are always refused. Spring: zuul.ratelimit.deny-request.origins.'),
  status: integer(400, 599, 'a status')
    .prefault(403)
    .describe('The status that they get. Spring: zuul.ratelimit.deny-request.response-status-code.'),
});

const rateLimiting = z.object({
  headers: oneOf('standard', 'verbose', 'bucket', 'none')
    .prefault('standard')
    .describe(
      "Answers carry X-RateLimit-Limit, -Remaining and -Reset (in milliseconds, as in Zuul) for the limit with the least left, and a quota adds -Quota and -Remaining-Quota (in seconds). verbose, the default with Zuul's keys, adds the counter's key to each name, and bucket sends Spring Cloud Gateway's. Spring: zuul.ratelimit.response-headers.",
    ),
  keyPrefix: matching('a name', /./)
    .optional()
    .describe(
      "Starts each counter's key, in Redis and in verbose headers. Default: the gateway's name. Spring: zuul.ratelimit.key-prefix.",
    ),
  behindProxy: flag
    .prefault(false)
    .describe(
      'Takes the first X-Forwarded-For item for the client, which any client can forge. Prefer server.trustedProxies. Spring: zuul.ratelimit.behind-proxy.',
    ),
  order: integer(-1e9, 1e9)
    .optional()
    .describe(
      'Runs the limits no earlier than this among the pre filters. Set it past a filter of yours that sets ctx.user. Spring: zuul.ratelimit.pre-filter-order.',
    ),
  redisTimeout: duration.prefault('1s').describe('How long Redis may take before limits go on locally.'),
  deny: deny.prefault({}).describe("Zuul's deny-request."),
  defaultPolicies: policies
    .optional()
    .describe("Zuul's default-policy-list, applied with the top-level rateLimit."),
  policies: z
    .record(z.string(), policies)
    .prefault({})
    .describe(
      "Zuul's policy-list, by route id. It replaces the defaults, and a route's own rateLimit replaces both. The types are origin, user, url, url_pattern, role, http_method and http_header. Unlike in Zuul's add-on, two policies of the same types have a counter each.",
    ),
});

const top = {
  rateLimit: limits.optional().describe('The limits of every route that has none of its own.'),
  rateLimiting: rateLimiting.prefault({}).describe('What all rate limits have in common.'),
};

const route = {
  rateLimit: limits.optional().describe('One limit or a list, in place of the default. false for none.'),
};

export const keys = () => ({ top, route });

declare module '../../config/model.ts' {
  interface Config {
    rateLimit?: Limit[];
    rateLimiting: z.output<typeof rateLimiting>;
  }
  interface RouteConfig {
    rateLimit?: Limit[];
  }
}
