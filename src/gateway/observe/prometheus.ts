import type { ComponentHealth } from '../../runtime/health.ts';
import type { BreakerStats } from './breaker-stats.ts';
import type { Usage } from './resources.ts';
import { type Counts, LATENCY_BOUNDS, total } from './traffic.ts';

export type Sample = readonly [value: number, labels?: Record<string, string | number>, suffix?: string];

export interface Metric {
  name: string;
  type: 'counter' | 'gauge' | 'histogram';
  help: string;
  samples: Sample[];
}

/** Anyone who can register can make up service ids, and labels must stay bounded. */
const MAX_SERVICES = 2000;

export function trafficMetrics(byRoute: ReadonlyMap<string, Counts>): Metric[] {
  const each = (samplesOf: (counts: Counts, route: string) => Sample[]) =>
    [...byRoute].flatMap(([route, counts]) => samplesOf(counts, route));
  return [
    counter(
      'requests',
      'Requests, by route and status. A client that left before its answer counts as 499.',
      each(({ statuses }, route) => Array.from(statuses, ([status, count]) => [count, { route, status }])),
    ),
    {
      name: 'gatewright_request_duration_seconds',
      type: 'histogram',
      help: "Time from a request's arrival to its response's headers, by route.",
      samples: each(histogram),
    },
    counter(
      'refusals',
      'Requests that the gateway turned away without calling an origin, by route and reason: unauthorized, forbidden, rate-limited, breaker-open, overloaded, no-instance, bad-request, too-large or shed.',
      each(({ refusals }, route) => Array.from(refusals, ([reason, count]) => [count, { route, reason }])),
    ),
    counter(
      'retries',
      "Attempts after a request's first, by route.",
      each(({ retries }, route) => [[retries, { route }]]),
    ),
    counter(
      'fallbacks',
      'Requests that went to a fallback, by route.',
      each(({ fallbacks }, route) => [[fallbacks, { route }]]),
    ),
  ];
}

export function breakerMetrics(breakers: readonly BreakerStats[]): Metric[] {
  const each = (samplesOf: (stats: BreakerStats, service: string) => Sample[]) =>
    breakers.slice(0, MAX_SERVICES).flatMap((stats) => samplesOf(stats, stats.name));
  const states = ['closed', 'open', 'half-open'];
  return [
    gauge(
      'breaker_state',
      '1 for the state that a breaker is in, by service and state: closed, open or half-open.',
      each((stats, service) => states.map((state) => [Number(stats.state === state), { service, state }])),
    ),
    gauge(
      'calls_active',
      'Calls that are waiting for an answer, by service.',
      each(({ active }, service) => [[active, { service }]]),
    ),
    gauge(
      'instances',
      'Instances that are up, by service and state: available or skipped.',
      each(({ instances }, service) => {
        const skipped = instances.filter((instance) => instance.skipped).length;
        return [
          [instances.length - skipped, { service, state: 'available' }],
          [skipped, { service, state: 'skipped' }],
        ];
      }),
    ),
  ];
}

export function healthMetrics(components: ReadonlyMap<string, ComponentHealth>): Metric[] {
  const statuses = ['UP', 'DEGRADED', 'DOWN'];
  const samples = [...components].flatMap(([component, health]) =>
    statuses.map((status): Sample => [Number(health.status === status), { component, status }]),
  );
  return [
    gauge(
      'health_status',
      '1 for the status that a health component has, by component and status: UP, DEGRADED or DOWN.',
      samples,
    ),
  ];
}

export function usageMetrics(usage: Usage): Metric[] {
  const { descriptors } = usage;
  const standard = (name: string, type: Metric['type'], help: string, value: number | undefined): Metric[] =>
    value === undefined ? [] : [{ name: `process_${name}`, type, help, samples: [[value]] }];
  return [
    counter('log_dropped_lines', 'Log lines that could not be written.', [[usage.droppedLogLines]]),
    counter('descriptor_shortages', 'Times that open files were used up.', [[usage.descriptorShortages]]),
    ...standard('resident_memory_bytes', 'gauge', 'Resident memory.', usage.residentBytes),
    ...standard('cpu_seconds_total', 'counter', 'User and system time.', usage.cpuSeconds),
    ...standard('open_fds', 'gauge', 'Open files of the process nearest to its limit.', descriptors?.open),
    ...standard(
      'max_fds',
      'gauge',
      'The limit on open files of the process nearest to it.',
      descriptors?.limit,
    ),
  ];
}

export function counter(name: string, help: string, samples: Sample[]): Metric {
  return { name: `gatewright_${name}_total`, type: 'counter', help, samples };
}

export function gauge(name: string, help: string, samples: Sample[]): Metric {
  return { name: `gatewright_${name}`, type: 'gauge', help, samples };
}

function histogram({ buckets, milliseconds }: Counts, route: string): Sample[] {
  const cumulative = buckets.map((_, index): Sample => {
    const bound = LATENCY_BOUNDS[index];
    return [
      total(buckets.slice(0, index + 1)),
      { route, le: bound === undefined ? '+Inf' : bound / 1000 },
      '_bucket',
    ];
  });
  return [...cumulative, [milliseconds / 1000, { route }, '_sum'], [total(buckets), { route }, '_count']];
}

/** Prometheus's text format, version 0.0.4. */
export function formatMetrics(metrics: readonly Metric[]): string {
  const lines = metrics.flatMap(({ name, type, help, samples }) => [
    `# HELP ${name} ${help}`,
    `# TYPE ${name} ${type}`,
    ...samples.map(([value, labels, suffix = '']) => `${name}${suffix}${formatLabels(labels)} ${value}`),
  ]);
  return `${lines.join('\n')}\n`;
}

function formatLabels(labels: Sample[1]): string {
  const escape = (value: string | number) => String(value).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  return labels
    ? `{${Object.entries(labels)
        .map(([name, value]) => `${name}="${escape(value)}"`)
        .join(',')}}`
    : '';
}
