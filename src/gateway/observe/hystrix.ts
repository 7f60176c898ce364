import { type BreakerStats, mean, percentiles } from './breaker-stats.ts';

export type HystrixEvent = Record<string, unknown> & { name: string };

/** Counts that Hystrix's dashboard insists on, of things that do not happen here. */
const NEVER = [
  'BadRequests',
  'CollapsedRequests',
  'Emit',
  'FallbackEmit',
  'FallbackFailure',
  'FallbackRejection',
  'ResponsesFromCache',
  'ThreadPoolRejected',
];

/** One `HystrixCommand` event of `hystrix.stream`. */
export function hystrixEvent({
  name,
  state,
  force,
  active,
  settings,
  counts,
  latencies,
}: BreakerStats): HystrixEvent {
  const { successes, failures, timeouts, rejects, overloaded, fallbacks } = counts;
  const unanswered = Math.max(failures + rejects + overloaded - fallbacks, 0);
  const orMost = (limit: number) => Math.min(limit, 2 ** 31 - 1);
  return {
    type: 'HystrixCommand',
    name,
    group: 'RibbonCommand',
    currentTime: Date.now(),
    isCircuitBreakerOpen: state !== 'closed',
    errorPercentage: Math.floor((failures / Math.max(successes + failures, 1)) * 100),
    errorCount: failures,
    requestCount: successes + failures,
    ...Object.fromEntries(NEVER.map((count) => [`rollingCount${count}`, 0])),
    rollingCountExceptionsThrown: unanswered,
    rollingCountFailure: failures - timeouts,
    rollingCountFallbackMissing: unanswered,
    rollingCountFallbackSuccess: fallbacks,
    rollingCountSemaphoreRejected: overloaded,
    rollingCountShortCircuited: rejects,
    rollingCountSuccess: successes,
    rollingCountTimeout: timeouts,
    currentConcurrentExecutionCount: active,
    rollingMaxConcurrentExecutionCount: active,
    latencyExecute_mean: mean(latencies),
    latencyExecute: percentiles(latencies),
    latencyTotal_mean: mean(latencies),
    latencyTotal: percentiles(latencies),
    propertyValue_circuitBreakerRequestVolumeThreshold: settings.volume,
    propertyValue_circuitBreakerSleepWindowInMilliseconds: settings.sleep,
    propertyValue_circuitBreakerErrorThresholdPercentage: settings.errorRate,
    propertyValue_circuitBreakerForceOpen: force === 'open',
    propertyValue_circuitBreakerForceClosed: force === 'closed',
    propertyValue_circuitBreakerEnabled: settings.enabled,
    propertyValue_executionIsolationStrategy: 'SEMAPHORE',
    propertyValue_executionIsolationThreadTimeoutInMilliseconds: orMost(settings.timeout),
    propertyValue_executionTimeoutInMilliseconds: orMost(settings.timeout),
    propertyValue_executionIsolationThreadInterruptOnTimeout: true,
    propertyValue_executionIsolationThreadPoolKeyOverride: null,
    propertyValue_executionIsolationSemaphoreMaxConcurrentRequests: orMost(settings.maxConcurrent),
    propertyValue_fallbackIsolationSemaphoreMaxConcurrentRequests: orMost(Infinity),
    propertyValue_metricsRollingStatisticalWindowInMilliseconds: settings.window,
    propertyValue_requestCacheEnabled: false,
    propertyValue_requestLogEnabled: false,
    reportingHosts: 1,
    threadPool: 'RibbonCommand',
  };
}

/**
 * Merges events by name as Turbine does: every number is a sum, settings and latencies too, which a
 * dashboard divides by `reportingHosts`; and where hosts disagree on a flag, it reads `true:1,false:2`.
 */
export function mergeEvents(events: readonly HystrixEvent[]): HystrixEvent[] {
  const byName = new Map<string, HystrixEvent[]>();
  for (const event of events) byName.set(event.name, [...(byName.get(event.name) ?? []), event]);
  return Array.from(byName.values(), (group) => ({
    ...(merge(group) as HystrixEvent),
    currentTime: Date.now(),
  }));
}

function merge(values: unknown[]): unknown {
  const [first] = values;
  if (typeof first === 'number') return values.reduce((sum: number, value) => sum + (Number(value) || 0), 0);
  if (typeof first === 'boolean' && values.includes(!first)) {
    return [true, false]
      .map((flag) => `${flag}:${values.filter((value) => value === flag).length}`)
      .join(',');
  }
  if (typeof first !== 'object' || first === null) return first;
  const field = (key: string) => values.map((value) => (value as Record<string, unknown> | undefined)?.[key]);
  return Object.fromEntries(Object.keys(first).map((key) => [key, merge(field(key))]));
}
