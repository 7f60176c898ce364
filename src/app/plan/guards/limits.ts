import { textOf } from '../../../features/rate-limit/feature.ts';
import type { Criterion, Limit } from '../../../features/rate-limit/limit.ts';

/** Zuul's kinds that count as one of ours does. */
const ALIKE: Partial<Record<Criterion['kind'], string>> = { origin: 'ip', principal: 'user' };

/** A limit is kept if the new ones let no more through in its period, and count nobody apart whom it did not. */
export function lostLimits(had: Limit[], has: Limit[]): string[] {
  if (had.length > 0 && has.length === 0) return ['rateLimit'];
  const isKept = (old: Limit) => {
    const exceptions = exceptionsTo(old, had);
    const heirs = has.filter(
      (limit) =>
        criteriaOf(limit).every((each) => criteriaOf(old).includes(each)) &&
        exceptionsTo(limit, has).every((each) => exceptions.includes(each)),
    );
    const periods = ({ per }: Limit) => Math.ceil(old.per / per);
    const holds = (amount: number | undefined, of: (limit: Limit) => number) =>
      amount === undefined || heirs.some((limit) => of(limit) <= amount);
    return (
      holds(old.limit, (one) => (one.limit ?? Infinity) * periods(one)) &&
      holds(old.burst ?? old.limit, (one) => one.burst ?? one.limit ?? Infinity) &&
      holds(old.quota, (one) => (one.quota ?? Infinity) * periods(one)) &&
      holds(old.maxConcurrent, (one) => one.maxConcurrent ?? Infinity)
    );
  };
  // A matcher may be an address or a user's name.
  const kindsOf = ({ by }: Limit) => by.map(({ kind }) => kind);
  return had.filter((old) => !isKept(old)).map((old) => `rateLimit: ${textOf(old, kindsOf(old))}`);
}

function criteriaOf({ by }: Limit): string[] {
  return by.map(({ kind, matcher }) => `${ALIKE[kind] ?? kind}=${matcher ?? ''}`);
}

/** Whom the policies before it take away from it. */
function exceptionsTo(limit: Limit, all: Limit[]): string[] {
  const earlier = all.slice(0, all.indexOf(limit));
  return earlier.filter(({ breakOnMatch }) => breakOnMatch).map((each) => String(criteriaOf(each)));
}
