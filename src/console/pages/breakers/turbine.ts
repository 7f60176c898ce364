import { useEffect, useState } from 'react';
import { streamLines } from '../../api/client.ts';
import { LIVE } from '../../api/queries.ts';
import type { Figures } from './card.tsx';

export interface MergedBreaker extends Figures {
  gateways: number;
  /** On how many of them it is not closed. */
  open: number;
}

/** A breaker that the stream has not named for this long is gone. */
const FORGET_AFTER = 10_000;

/** Follows `turbine.stream`, and connects again when it ends. Open breakers come first. */
export function useTurbine() {
  const [data, setData] = useState<MergedBreaker[]>();
  const [error, setError] = useState<unknown>();
  const [attempt, setAttempt] = useState(0);

  useEffect(() => {
    const left = new AbortController();
    let retry: number | undefined;
    follow(left.signal, (breakers) => {
      setData(breakers);
      setError(undefined);
    })
      .catch((cause: unknown) => left.signal.aborted || setError(cause))
      .finally(() => {
        if (!left.signal.aborted) retry = window.setTimeout(() => setAttempt(attempt + 1), LIVE);
      });
    return () => {
      left.abort();
      clearTimeout(retry);
    };
  }, [attempt]);

  return { data, error, refetch: () => setAttempt(attempt + 1) };
}

async function follow(signal: AbortSignal, show: (breakers: MergedBreaker[]) => void): Promise<void> {
  const seen = new Map<string, { at: number; breaker: MergedBreaker }>();
  for await (const lines of streamLines('/actuator/turbine.stream', signal)) {
    const now = Date.now();
    for (const line of lines.filter((each) => each.startsWith('data:'))) {
      const breaker = fromEvent(JSON.parse(line.slice('data:'.length)) as Record<string, unknown>);
      seen.set(breaker.name, { at: now, breaker });
    }
    for (const [name, { at }] of seen) if (now - at > FORGET_AFTER) seen.delete(name);
    const breakers = Array.from(seen.values(), ({ breaker }) => breaker);
    show(breakers.sort((a, b) => b.open - a.open || a.name.localeCompare(b.name)));
  }
}

/** In a merged event every number is a sum, and a flag on which gateways disagree reads `true:1,false:2`. */
function fromEvent(event: Record<string, unknown>): MergedBreaker {
  const number = (key: string) => Number(event[key]) || 0;
  const gateways = number('reportingHosts') || 1;
  const flag = event.isCircuitBreakerOpen;
  const latencies = Object.entries((event.latencyExecute ?? {}) as Record<string, number>);
  return {
    name: String(event.name),
    gateways,
    open: typeof flag === 'string' ? Number(/true:(\d+)/.exec(flag)?.[1] ?? 0) : flag ? gateways : 0,
    active: number('currentConcurrentExecutionCount'),
    window: number('propertyValue_metricsRollingStatisticalWindowInMilliseconds') / gateways,
    latency: Object.fromEntries(latencies.map(([percentile, sum]) => [percentile, sum / gateways])),
    counts: {
      successes: number('rollingCountSuccess'),
      failures: number('rollingCountFailure') + number('rollingCountTimeout'),
      timeouts: number('rollingCountTimeout'),
      rejects: number('rollingCountShortCircuited'),
      overloaded: number('rollingCountSemaphoreRejected'),
      fallbacks: number('rollingCountFallbackSuccess'),
    },
  };
}
