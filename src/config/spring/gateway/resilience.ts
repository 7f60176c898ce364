// The filters that retry, break and limit, with Resilience4j's and Hystrix's settings.
import { relax } from '../../key.ts';
import { parseFlag, splitCommas } from '../../property.ts';
import { REDIS_KEYS, redisUrl } from '../redis.ts';
import { cannot, type Definition, millisOf, statusOf } from './definition.ts';
import type { Compilation, Draft } from './draft.ts';
import type { Factory } from './predicates.ts';
import { relayAsksForLogin } from './token-relay.ts';

const NOBODY_TO_COUNT =
  'RequestRateLimiter counts by user, and nobody is signed in, so it refuses every request. ' +
  "If your Java has a KeyResolver, name it with key-resolver: '#{@name}'";

const range = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);
const SERIES: Record<string, number[]> = { servererror: range(500, 511), clienterror: range(400, 431) };

/** For each failure, the Java classes that Spring Cloud Gateway's exception for it belongs to. */
const EXCEPTIONS: Record<string, RegExp> = {
  connect:
    /\.(Throwable|(IO|Socket|Connect|ConnectTimeout|UnknownHost|ResourceAccess)?Exception)$|AnnotatedConnect/,
  closed: /\.(Throwable|(IO|Socket|PrematureClose|ResourceAccess)?Exception)$/,
  timeout: /\.(Throwable|(Runtime|ResponseStatus|(Read|Socket)?Timeout|ResourceAccess)?Exception)$/,
};

/** Reads a key of the instance `name`, then of its base configuration, then of the default one. */
function resilience4j({ root }: Compilation, module: string, name: string) {
  const section = root.at(`resilience4j.${module}`);
  const instance = section?.at(`instances[${name}]`);
  const base = section?.at(`configs[${instance?.text('baseConfig') ?? name}]`);
  return (key: string) =>
    [instance, base, section?.at('configs.default')].map((one) => one?.text(key)).find(Boolean);
}

function noteFallback(definition: Definition, route: Draft): void {
  const uri = definition.plain('fallbackUri');
  if (!uri) return;
  const [, path = cannot('its fallbackUri is no forward:/path')] = /^forward:\/*([^\s?#]*)/.exec(uri) ?? [];
  route.keys.fallbackPath = route.template(`/${path}`);
}

export const RESILIENCE_FILTERS: Record<string, Factory> = {
  Retry(definition, route) {
    const [retries = '3', statuses = '', methods = 'GET', first, longest, factor, , jitter, within] =
      definition.take(
        ...['retries', 'statuses', 'methods'],
        ...['firstBackoff', 'maxBackoff', 'factor', 'basedOnPreviousValue'].map((key) => `backoff.${key}`),
        ...['jitter.randomFactor', 'timeout'],
      );
    const series = splitCommas(definition.get('series') ?? 'SERVER_ERROR').flatMap(
      (one) => SERIES[relax(one)] ?? [],
    );
    const exceptions = splitCommas(definition.get('exceptions') ?? 'java.lang.Exception');
    const millis = (text?: string) => (text ? (millisOf(text) ?? text) || undefined : undefined);
    route.keys.retry = {
      sameInstance: 0,
      nextInstance: retries,
      methods: methods || 'GET',
      statuses: [...new Set([...splitCommas(statuses).map(statusOf), ...series])].join(','),
      failures: Object.keys(EXCEPTIONS).filter((kind) =>
        exceptions.some((name) => EXCEPTIONS[kind]?.test(name)),
      ),
      backoff: millis(first ?? ((longest ?? factor) && '5ms')),
      maxBackoff: millis(longest),
      factor,
      jitter: jitter && Math.round(Number(jitter) * 100),
      within: millis(within),
    };
  },

  CircuitBreaker(definition, route, file) {
    const name = definition.take('name')[0] ?? route.id;
    const statuses = splitCommas(definition.get('statusCodes') ?? '').map(statusOf);
    noteFallback(definition, route);
    if (route.keys.fallbackPath && statuses.length > 0) route.keys.fallbackStatuses = statuses;
    if (parseFlag(definition.get('resumeWithoutError') ?? ''))
      file.warn(
        definition.origin,
        'resumeWithoutError has no effect: a failed call gets 502, and not an empty 200',
      );
    const get = resilience4j(file, 'circuitbreaker', name);
    const isTimed = relax(get('slidingWindowType') ?? '') === 'timebased';
    const size = Number(get('slidingWindowSize') ?? 100);
    const calls = Number(get('minimumNumberOfCalls') ?? 100);
    const sleep = get('waitDurationInOpenState') ?? '60s';
    route.breaker = {
      enabled: true,
      volume: isTimed ? calls : Math.min(calls, size),
      errorRate: Math.ceil(Number(get('failureRateThreshold') ?? 50)),
      ...(isTimed ? { window: `${size}s` } : { lastCalls: size }),
      sleep: millisOf(sleep) ?? sleep,
      statuses: statuses.length > 0 ? statuses : undefined,
    };
    const limit = resilience4j(file, 'timelimiter', name)('timeoutDuration') ?? '1s';
    if (!file.root.flag('spring.cloud.circuitbreaker.resilience4j.disableTimeLimiter'))
      route.timeouts.push(millisOf(limit) ?? cannot('its timeoutDuration is no duration'));
  },

  Hystrix(definition, route, { root }) {
    const name = definition.take('name')[0] ?? route.id;
    noteFallback(definition, route);
    const get = (key: string) =>
      [name, 'default'].map((command) => root.text(`hystrix.command[${command}].${key}`)).find(Boolean);
    route.breaker = {
      enabled: get('circuitBreaker.enabled') ?? true,
      volume: get('circuitBreaker.requestVolumeThreshold'),
      errorRate: get('circuitBreaker.errorThresholdPercentage'),
      sleep: get('circuitBreaker.sleepWindowInMilliseconds'),
      window: get('metrics.rollingStats.timeInMilliseconds'),
      maxConcurrent: get('execution.isolation.semaphore.maxConcurrentRequests'),
    };
    const limit = get('execution.isolation.thread.timeoutInMilliseconds') ?? '1000';
    if (parseFlag(get('execution.timeout.enabled') ?? '') !== false)
      route.timeouts.push(millisOf(limit) ?? cannot('its timeout is no number'));
  },

  RequestRateLimiter(definition, route, file) {
    const number = (key: string, otherwise?: number) => {
      const value = Number(definition.plain(key) ?? otherwise ?? cannot(`it has no ${key}`));
      return Number.isInteger(value) && value >= 0 ? value : cannot(`its ${key} is no whole number`);
    };
    const beanOf = (key: string) => {
      const text = definition.get(key)?.trim();
      return (
        text &&
        (/^#\{\s*@(\w+)\s*\}$/.exec(text)?.[1] ?? cannot(`its ${key} is SpEL, which is not evaluated`))
      );
    };
    if (!/^(redis|bucket4j|$)/i.test(beanOf('rateLimiter') ?? '')) cannot('its rateLimiter is Java');
    const isBucket4j = definition.get('bucket4jRateLimiter.capacity') !== undefined;
    const key = (name: string) => `${isBucket4j ? 'bucket4j' : 'redis'}RateLimiter.${name}`;
    const cost = Math.max(1, number(key('requestedTokens'), 1));
    const capacity = isBucket4j ? number(key('capacity')) : number(key('burstCapacity'), 1);
    const refill = isBucket4j ? number(key('refillTokens'), capacity) : number(key('replenishRate'));
    const period = isBucket4j ? millisOf(definition.plain(key('refillPeriod'))) : 1000;
    const resolver = beanOf('keyResolver');
    const by = resolver ? 'limitKey' : 'user';
    const option = (name: string) =>
      definition.get(name) ?? file.own.text(`filter.requestRateLimiter.${name}`);
    const status = statusOf(option('emptyKeyStatus') ?? option('emptyKeyStatusCode') ?? '403');
    const over = definition.get('statusCode');

    const per = period ?? cannot('it has no refillPeriod');
    const bucket = { limit: refill, per, burst: capacity, cost: cost > 1 ? cost : undefined, by };
    route.rateLimit.push({
      ...(capacity >= cost && refill > 0 ? bucket : { limit: 0 }),
      status: over && statusOf(over),
    });
    if (!file.hasSection('zuul')) {
      const headers = file.own.flag('redisRateLimiter.includeHeaders') === false ? 'none' : 'bucket';
      file.emit({ rateLimiting: { headers } }, definition.origin);
    }
    if (parseFlag(option('denyEmptyKey') ?? '') !== false) {
      route.edits.refuse.push({ without: by, status });
      if (!resolver && !file.hasSection('auth') && !relayAsksForLogin(file.properties))
        file.warn(definition.origin, NOBODY_TO_COUNT);
    }
    if (resolver) route.await(resolver, 'it is a key resolver, and sets ctx.state.limitKey');
    const server = REDIS_KEYS.flatMap((name) => file.root.at(name)?.leaves() ?? [])[0]?.[1];
    if (server && !isBucket4j) file.emit({ redis: redisUrl(file) }, { ...server, indirect: true });
  },
};
