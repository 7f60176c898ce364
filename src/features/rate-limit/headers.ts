import { capacityOf, type Counter } from './counter.ts';
import type { CounterCheck } from './plan.ts';

const MAX_SUFFIX_LENGTH = 200;

/** One request's use of one counter. */
export interface Claim {
  check: CounterCheck;
  counter: Counter;
  routeId: string;
  client: string;
  /** The counter's `since` when the token was taken. */
  since: number;
}

export interface HeaderStyle {
  style: 'standard' | 'verbose' | 'bucket' | 'none';
  keyPrefix: string;
}

/** Zuul's X-RateLimit headers. Where limits share a name, the one with the least left speaks. */
export function limitHeaders(
  claims: readonly Claim[],
  { style, keyPrefix }: HeaderStyle,
  now: number,
): Record<string, string> {
  const headers: Record<string, string> = {};
  if (style === 'none') return headers;
  for (const claim of claims.length > 1 ? claims.toSorted((a, b) => remaining(b) - remaining(a)) : claims) {
    const { kind, rate, given } = claim.check;
    if (style === 'bucket' && given) {
      const { limit = 0, per, burst = limit, cost = 1 } = given;
      headers['X-RateLimit-Remaining'] = String(remaining(claim) * cost + (burst % cost));
      headers['X-RateLimit-Replenish-Rate'] = String((limit * 1000) / per);
      headers['X-RateLimit-Burst-Capacity'] = String(burst);
      headers['X-RateLimit-Requested-Tokens'] = String(cost);
      continue;
    }
    const suffix = style === 'verbose' ? suffixOf(keyPrefix, claim) : '';
    if (kind === 'quota') {
      headers['X-RateLimit-Quota' + suffix] = String(Math.ceil(rate.limit / 1000));
      headers['X-RateLimit-Remaining-Quota' + suffix] = String(Math.ceil(remaining(claim) / 1000));
    } else {
      headers['X-RateLimit-Limit' + suffix] = String(capacityOf(rate));
      headers['X-RateLimit-Remaining' + suffix] = String(remaining(claim));
    }
    headers['X-RateLimit-Reset' + suffix] = String(Math.max(0, Math.round(claim.counter.resetIn(rate, now))));
  }
  return headers;
}

function remaining({ counter, check }: Claim): number {
  return counter.free(check.rate) + counter.leased;
}

function suffixOf(keyPrefix: string, { routeId, client }: Claim): string {
  const key = `${keyPrefix}:${routeId}${client}`.slice(0, MAX_SUFFIX_LENGTH);
  return `-${key.replace(/[^A-Za-z\d.-]/g, '_').replaceAll('__', '_')}`;
}
