import type { BreakerState } from '../../upstream/breaker.ts';
import type { Service } from '../../upstream/service.ts';
import type { BreakerSettings } from '../../upstream/settings.ts';
import { total } from './traffic.ts';

/** As in Hystrix, percentiles come from a sample of each bucket. */
const SAMPLES_PER_BUCKET = 100;

export interface InstanceStats {
  id: string;
  origin: string;
  skipped: boolean;
  /** In a row. */
  failures: number;
  active: number;
  responseTime: number;
}

/** A breaker and its instances at one moment. It is plain data, so that processes can add theirs up. */
export interface BreakerStats {
  name: string;
  state: BreakerState;
  force: BreakerSettings['force'];
  active: number;
  settings: BreakerSettings;
  /** Over `settings.window`. Timeouts are among the failures. */
  counts: Record<'successes' | 'failures' | 'timeouts' | 'rejects' | 'overloaded' | 'fallbacks', number>;
  /** A sample from that window, in milliseconds. */
  latencies: number[];
  instances: InstanceStats[];
}

export function breakerStats(service: Service): BreakerStats {
  const { name, breaker } = service;
  const { state, force, active, settings } = breaker;
  const { successes, failures, timeouts, rejects, semaphoreRejections, fallbacks } = breaker.stats;
  const now = performance.now();
  return {
    name,
    state,
    force,
    active,
    settings,
    counts: { successes, failures, timeouts, rejects, overloaded: semaphoreRejections, fallbacks },
    latencies: breaker.buckets.flatMap(({ latencyTimes }) => sample(latencyTimes)),
    instances: service.members().map((member) => ({
      id: member.id,
      origin: member.origin,
      skipped: member.failedCheck || member.skippedUntil > now,
      failures: member.failures,
      active: member.active,
      responseTime: Math.round(member.responseTime * 10) / 10,
    })),
  };
}

function sample(values: number[]): number[] {
  const length = Math.min(values.length, SAMPLES_PER_BUCKET);
  return Array.from({ length }, (_, index) => values[Math.floor((index * values.length) / length)] ?? 0);
}

/** By the keys that Hystrix's stream uses. */
export function percentiles(latencies: readonly number[]): Record<string, number> {
  const sorted = latencies.toSorted((a, b) => a - b);
  const at = (percent: number) => sorted[Math.max(Math.ceil((percent / 100) * sorted.length) - 1, 0)] ?? 0;
  return Object.fromEntries([0, 25, 50, 75, 90, 95, 99, 99.5, 100].map((percent) => [percent, at(percent)]));
}

export function mean(latencies: readonly number[]): number {
  return Math.round(total(latencies) / Math.max(latencies.length, 1));
}
