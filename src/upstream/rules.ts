import type { Instance } from '../discovery/instance.ts';
import type { RuleName } from './settings.ts';

/** An instance that may take a call, with what is known of its load. */
export interface Candidate extends Instance {
  /** Calls that are waiting for its answer. */
  readonly active: number;
  /** A moving mean of the time to its answers' headers, in milliseconds; 0 before the first. */
  readonly responseTime: number;
}

/** Chooses among candidates, of which there is at least one. Failing instances are already left out. */
export type Rule = <Choice extends Candidate>(
  candidates: readonly Choice[],
  call: { stickyKey?(): string | undefined },
) => Choice | undefined;

/** Ribbon avoids the busiest zone from this many calls in flight for each instance. */
const BUSY_ZONE_LOAD = 0.2;

/** Each service gets its own rule, as most remember whose turn it is. */
export const RULES: Record<RuleName, () => Rule> = {
  'round-robin': roundRobin,
  // Every rule skips failing and overloaded instances, which is all that this one adds in Ribbon.
  availability: roundRobin,
  random: () => (candidates) => candidates[Math.floor(Math.random() * candidates.length)],
  weighted: () => byWeight(metadataWeight),
  'response-time': responseTime,
  'best-available': () => narrowed(leastActive),
  'zone-avoidance': () => narrowed(withoutBusiestZone),
  sticky,
};

function roundRobin(): Rule {
  let turn = 0;
  return (candidates) => candidates[turn++ % candidates.length];
}

function narrowed(narrow: <Choice extends Candidate>(all: readonly Choice[]) => readonly Choice[]): Rule {
  const next = roundRobin();
  return (candidates, call) => next(narrow(candidates), call);
}

/** Smooth weighted round-robin: weights 2 and 1 give a, b, a and never a long run of one. */
export function weightedTurns<Item extends object>() {
  const credits = new WeakMap<Item, number>();
  return <Choice extends Item>(
    items: readonly Choice[],
    weightOf: (item: Choice) => number,
  ): Choice | undefined => {
    let best: Choice | undefined;
    let bestCredit = -Infinity;
    let total = 0;
    for (const item of items) {
      const weight = weightOf(item);
      if (weight <= 0) continue;
      const credit = (credits.get(item) ?? 0) + weight;
      credits.set(item, credit);
      total += weight;
      if (credit > bestCredit) [best, bestCredit] = [item, credit];
    }
    if (best) credits.set(best, bestCredit - total);
    return best;
  };
}

function byWeight(weightOf: (candidate: Candidate) => number): Rule {
  const take = weightedTurns<Candidate>();
  const anyOne = roundRobin();
  return (candidates, call) => take(candidates, weightOf) ?? anyOne(candidates, call);
}

function metadataWeight({ metadata }: Candidate): number {
  const weight = Number.parseFloat(metadata.weight ?? '');
  return Number.isFinite(weight) ? weight : 1;
}

/** Ribbon's weights: the sum of all mean times less one's own. A new instance counts as fast. */
function responseTime(): Rule {
  let sum = 0;
  // The floor keeps a slow instance measured, so that it can earn its share back.
  const next = byWeight((candidate) => Math.max(sum - candidate.responseTime, sum / 100));
  return (candidates, call) => {
    sum = candidates.reduce((total, candidate) => total + candidate.responseTime, 0);
    return next(candidates, call);
  };
}

function leastActive<Choice extends Candidate>(candidates: readonly Choice[]): readonly Choice[] {
  const least = candidates.reduce((fewest, { active }) => Math.min(fewest, active), Infinity);
  return candidates.filter(({ active }) => active === least);
}

function withoutBusiestZone<Choice extends Candidate>(candidates: readonly Choice[]): readonly Choice[] {
  const zones = new Map<string | undefined, { active: number; size: number }>();
  for (const { zone, active } of candidates) {
    const { active: earlier = 0, size = 0 } = zones.get(zone) ?? {};
    zones.set(zone, { active: earlier + active, size: size + 1 });
  }
  const loads = Array.from(zones, ([zone, { active, size }]) => ({ zone, load: active / size }));
  const [busiest, second] = loads.sort((a, b) => b.load - a.load);
  if (!busiest || !second || busiest.load < BUSY_ZONE_LOAD || busiest.load === second.load) return candidates;
  return candidates.filter(({ zone }) => zone !== busiest.zone);
}

/** Rendezvous hashing: every gateway agrees, and when an instance goes only its own keys move. */
function sticky(): Rule {
  const withoutKey = roundRobin();
  return (candidates, call) => {
    const key = call.stickyKey?.();
    if (!key) return withoutKey(candidates, call);
    const seed = hash(key, 0x811c9dc5);
    let best = candidates[0];
    let bestScore = -1;
    for (const candidate of candidates) {
      const score = hash(candidate.origin, seed);
      if (score > bestScore) [best, bestScore] = [candidate, score];
    }
    return best;
  };
}

/** FNV-1a, with a last mix so that origins that differ in one digit score far apart. */
function hash(text: string, seed: number): number {
  let value = seed;
  for (let index = 0; index < text.length; index++)
    value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}
