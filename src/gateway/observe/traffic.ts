import type { RequestContext } from '../request/exchange.ts';
import { type Failure, latestFailures, noteFailure } from './failures.ts';

/** Upper bounds of the latency histogram, in milliseconds. One more bucket takes the rest. */
export const LATENCY_BOUNDS = [1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000];

/** Routes beyond this many share the id `(other)`, so that labels stay bounded. */
const MAX_ROUTES = 2000;
const NO_ROUTE = '(none)';
const OTHER_ROUTES = '(other)';

/** Why the gateway itself turned a request away, by its status. */
const REFUSALS: Record<number, string> = {
  400: 'bad-request',
  401: 'unauthorized',
  403: 'forbidden',
  413: 'too-large',
  429: 'rate-limited',
};

/** Counts since the start. It is plain data, so that processes can add theirs up. */
export interface Counts {
  statuses: Map<number, number>;
  refusals: Map<string, number>;
  retries: number;
  fallbacks: number;
  /** By `LATENCY_BOUNDS`, and not cumulative. */
  buckets: number[];
  milliseconds: number;
  /** The latest few, newest first. */
  failures: Failure[];
}

/** Counts this process's requests by route. It outlasts reloads. */
export class Traffic {
  readonly routes = new Map<string, Counts>();

  /** To be called when the response's headers are settled, which is where latency ends. */
  record(ctx: RequestContext): void {
    const { error, exchange } = ctx;
    const id = ctx.route?.id ?? NO_ROUTE;
    const counts = this.routes.get(id) ?? this.#countsOfNew(id);
    const milliseconds = performance.now() - ctx.startedAt;
    let bucket = 0;
    while (milliseconds > (LATENCY_BOUNDS[bucket] ?? Infinity)) bucket++;
    (counts.buckets[bucket] as number)++;
    counts.milliseconds += milliseconds;
    const { statusCode } = ctx.res;
    increase(counts.statuses, statusCode, 1);
    if (statusCode >= 500 || statusCode === 429 || exchange.fallbackCause) noteFailure(counts.failures, ctx);
    if (exchange.attempts > 1) counts.retries += exchange.attempts - 1;
    if (exchange.fallbackCause) counts.fallbacks++;
    if (!error || exchange.attempts > 0) return;
    const reason = error.kind ?? REFUSALS[error.status];
    if (reason) increase(counts.refusals, reason, 1);
  }

  recordShed(): void {
    increase(this.#recordUnfiltered(503).refusals, 'shed', 1);
  }

  /** For a request whose client left before its first filter. */
  recordLeft(): void {
    this.#recordUnfiltered(499);
  }

  /** Such a request has met no route, and counts as answered at once. */
  #recordUnfiltered(status: number): Counts {
    const counts = this.routes.get(NO_ROUTE) ?? this.#countsOfNew(NO_ROUTE);
    (counts.buckets[0] as number)++;
    increase(counts.statuses, status, 1);
    return counts;
  }

  #countsOfNew(id: string): Counts {
    const key = this.routes.size < MAX_ROUTES ? id : OTHER_ROUTES;
    const counts = this.routes.get(key) ?? sumCounts([]);
    this.routes.set(key, counts);
    return counts;
  }
}

export function sumCounts(all: Iterable<Counts>): Counts {
  const buckets = new Array<number>(LATENCY_BOUNDS.length + 1).fill(0);
  const sum: Counts = {
    statuses: new Map(),
    refusals: new Map(),
    retries: 0,
    fallbacks: 0,
    buckets,
    milliseconds: 0,
    failures: [],
  };
  for (const counts of all) {
    for (const [status, count] of counts.statuses) increase(sum.statuses, status, count);
    for (const [reason, count] of counts.refusals) increase(sum.refusals, reason, count);
    counts.buckets.forEach((count, index) => ((buckets[index] as number) += count));
    if (counts.failures.length > 0) sum.failures = latestFailures([sum.failures, counts.failures]);
    sum.retries += counts.retries;
    sum.fallbacks += counts.fallbacks;
    sum.milliseconds += counts.milliseconds;
  }
  return sum;
}

export interface Summary {
  requests: number;
  /** Answers of 500 and above. */
  errors: number;
  refusals: number;
  retries: number;
  /** In milliseconds, estimated from the histogram; null without requests. */
  mean: number | null;
  p50: number | null;
  p99: number | null;
}

/** What happened between `before` and `counts`. */
export function summarize(counts: Counts, before = sumCounts([])): Summary {
  const since = (count: (of: Counts) => number) => count(counts) - count(before);
  const buckets = counts.buckets.map((count, index) => count - (before.buckets[index] ?? 0));
  const requests = total(buckets);
  return {
    requests,
    errors: since(({ statuses }) =>
      total(Array.from(statuses, ([status, count]) => (status >= 500 ? count : 0))),
    ),
    refusals: since(({ refusals }) => total([...refusals.values()])),
    retries: since(({ retries }) => retries),
    mean: requests > 0 ? round(since(({ milliseconds }) => milliseconds) / requests) : null,
    p50: quantile(buckets, requests * 0.5),
    p99: quantile(buckets, requests * 0.99),
  };
}

/** Interpolates within the bucket that holds `rank`, as Prometheus does. */
function quantile(buckets: number[], rank: number): number | null {
  for (const [index, count] of buckets.entries()) {
    const lower = LATENCY_BOUNDS[index - 1] ?? 0;
    if (count > 0 && rank <= count)
      return round(lower + ((LATENCY_BOUNDS[index] ?? lower) - lower) * (rank / count));
    rank -= count;
  }
  return null;
}

export function total(numbers: readonly number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}

function round(milliseconds: number): number {
  return Math.round(milliseconds * 100) / 100;
}

function increase<Key>(counts: Map<Key, number>, key: Key, by: number): void {
  counts.set(key, (counts.get(key) ?? 0) + by);
}
