import { useMemo } from 'react';
import type { Summary } from '../../../gateway/observe/traffic.ts';
import { useList } from '../../api/inspect.ts';
import { countOf, formatDuration, formatNumber, formatPercent } from '../../lib/format.ts';
import { Stat } from '../../ui/index.ts';
import { Chart, type ChartKind } from './chart.tsx';

/** What `/actuator/traffic` answers. */
export interface History {
  step: number;
  points: (Summary & { time: number })[];
}

const RECENT = 60_000;
/** Short, so that an outage shows at once, and is not thinned by the minute before it. */
const LATEST = 4000;
/** A chart's rate is the mean over this long, as single steps of light traffic are all spikes. */
const SMOOTHING = 10_000;

const REQUESTS: ChartKind = {
  title: 'Traffic',
  window: SMOOTHING,
  format: formatNumber,
  lines: [
    { label: 'Requests/s', color: '1' },
    { label: 'Retries/s', color: '2' },
  ],
};
const ERRORS: ChartKind = {
  title: 'Errors',
  window: SMOOTHING,
  format: formatNumber,
  lines: [
    { label: 'Errors/s', color: 'bad' },
    { label: 'Refusals/s', color: 'warn' },
  ],
};
const LATENCY: ChartKind = {
  title: 'Latency',
  format: formatDuration,
  lines: [
    { label: 'p99', color: '1' },
    { label: 'p50', color: '2' },
  ],
};

export function TrafficCharts({ history: { step, points } }: { history: History }) {
  const { times, requests, errors, latency } = useMemo(() => {
    const rates = (key: keyof Summary) =>
      points.map((_, index) => {
        const span = points.slice(0, index + 1).slice(-SMOOTHING / step);
        return (span.reduce((sum, point) => sum + (point[key] ?? 0), 0) * 1000) / (span.length * step);
      });
    return {
      times: points.map(({ time }) => time),
      requests: [rates('requests'), rates('retries')],
      errors: [rates('errors'), rates('refusals')],
      latency: [points.map(({ p99 }) => p99), points.map(({ p50 }) => p50)],
    };
  }, [step, points]);
  return (
    <div className="grid charts">
      <Chart kind={REQUESTS} step={step} times={times} values={requests} />
      <Chart kind={ERRORS} step={step} times={times} values={errors} />
      <Chart kind={LATENCY} step={step} times={times} values={latency} />
    </div>
  );
}

export function TrafficStats({ history: { step, points } }: { history: History }) {
  const summary = useList('services', { limit: 0 }).data?.summary;
  const recent = points.slice(-RECENT / step);
  const sum = (of: (point: Summary) => number, span = recent) =>
    span.reduce((total, point) => total + of(point), 0);
  const requests = sum((point) => point.requests);
  const errors = sum((point) => point.errors);
  const latest = points.slice(-LATEST / step);
  const latestRequests = sum((point) => point.requests, latest);
  const latestErrors = sum((point) => point.errors, latest);
  const milliseconds = sum((point) => (point.mean ?? 0) * point.requests);
  return (
    <div className="stats">
      <Stat
        label="Requests/s, last minute"
        value={formatNumber(requests && (requests * 1000) / (recent.length * step))}
        note={`${formatNumber(requests)} in the last minute`}
      />
      <Stat
        label="Error rate, last 4 s"
        value={formatPercent(latestErrors, latestRequests)}
        tone={latestErrors > latestRequests / 20 ? 'bad' : undefined}
        note={`${formatPercent(errors, requests)} in the last minute`}
      />
      <Stat
        label="Mean latency, last minute"
        value={formatDuration(requests ? milliseconds / requests : null)}
        note="To the response's headers"
      />
      <Stat
        label="Healthy instances, now"
        value={formatNumber(summary && summary.up - summary.failing)}
        tone={summary?.failing ? 'bad' : undefined}
        note={summary && `Of ${formatNumber(summary.instances)}, in ${countOf(summary.services, 'service')}`}
      />
    </div>
  );
}
