import type { Config, RouteConfig } from '../../config/model.ts';
import {
  type AddressOf,
  addressReader,
  type ClientOf,
  clientReader,
  needsUser,
  SEPARATOR,
} from './clients.ts';
import type { Rate } from './counter.ts';
import type { Limit } from './limit.ts';
import type { QueueSettings, ThrottleSettings } from './line.ts';

interface Common {
  /** Tells its counters from those of the route's other checks, and stays the same when numbers change. */
  id: string;
  clientOf: ClientOf;
  /** Whether the later checks are skipped once this one applies. */
  isLast?: boolean;
  status?: number;
}

/** A `quota` counts milliseconds: one to start, and the rest when the answer is there. */
export interface CounterCheck extends Common {
  kind: 'limit' | 'quota';
  rate: Rate;
  /** As it was written. `rate` counts requests, whatever each costs. */
  given?: Limit;
  waiting?: QueueSettings;
}

export interface ThrottleCheck extends Common {
  kind: 'throttle';
  settings: ThrottleSettings;
}

export type Check = CounterCheck | ThrottleCheck;

/** `early` runs before authentication, and so shields it. `late` runs after it. */
export type Stage = 'early' | 'late';
export type Stages = Record<Stage, Check[]>;

/** The checks of every route, worked out once for a configuration. */
export class Plan {
  /** Every check that some route may get. */
  readonly all: Stages = { early: [], late: [] };
  readonly #byLimits = new Map<readonly Limit[] | undefined, Stages>();
  readonly #byRoute = new WeakMap<RouteConfig, Stages>();
  readonly #policies: Map<string, Limit[]>;
  readonly #defaults: Limit[];

  constructor({ routes, rateLimit = [], rateLimiting }: Config) {
    const { policies, defaultPolicies = [], behindProxy } = rateLimiting;
    this.#policies = new Map(Object.entries(policies).map(([id, limits]) => [id.toLowerCase(), limits]));
    this.#defaults = [...rateLimit, ...defaultPolicies];
    for (const limits of [
      this.#defaults,
      ...this.#policies.values(),
      ...routes.map((route) => route.rateLimit),
    ]) {
      if (!limits) continue;
      const stages = toStages(limits, addressReader(behindProxy));
      this.#byLimits.set(limits, stages);
      this.all.early.push(...stages.early);
      this.all.late.push(...stages.late);
    }
  }

  of(route: RouteConfig): Stages {
    let stages = this.#byRoute.get(route);
    if (!stages) {
      const limits = route.rateLimit ?? this.#policies.get(route.id.toLowerCase()) ?? this.#defaults;
      this.#byRoute.set(route, (stages = this.#byLimits.get(limits) as Stages));
    }
    return stages;
  }
}

export function mayWait(check: Check): boolean {
  return check.kind === 'throttle' || check.waiting !== undefined;
}

function toStages(limits: readonly Limit[], addressOf: AddressOf): Stages {
  const stages: Stages = { early: [], late: [] };
  const seen = new Map<string, number>();
  // Whether a policy is skipped depends on all before it, so such a list cannot be split.
  const isAllLate = limits.some((limit) => limit.breakOnMatch) && limits.some(({ by }) => by.some(needsUser));
  for (const limit of limits) {
    const idOf = (kind: string) => {
      const name = [kind, ...limit.by.map((criterion) => criterion.kind + (criterion.matcher ?? ''))].join();
      seen.set(name, (seen.get(name) ?? 0) + 1);
      return `${SEPARATOR}${name}#${seen.get(name)}`;
    };
    const checks = toChecks(limit, idOf, clientReader(limit.by, addressOf));
    for (const check of checks) {
      check.status = limit.status;
      check.isLast = limit.breakOnMatch && check === checks.at(-1);
      // Strangers must not take the places in a queue.
      const isLate = isAllLate || limit.by.some(needsUser) || mayWait(check);
      stages[isLate ? 'late' : 'early'].push(check);
    }
  }
  // Nobody waits only to be refused, or holds a slot while waiting for a token.
  const rank = (check: Check) => Number(mayWait(check)) + Number(check.kind === 'throttle');
  stages.late.sort((a, b) => rank(a) - rank(b));
  return stages;
}

function toChecks(given: Limit, idOf: (kind: string) => string, clientOf: ClientOf): Check[] {
  const { limit, per, burst, quota, pace, maxConcurrent, queue, maxWait, cost = 1 } = given;
  const checks: Check[] = [];
  if (limit !== undefined && !pace) {
    const waiting = queue > 0 ? { queue, maxWait } : undefined;
    const rate = { limit, per: per * cost, burst: burst && Math.floor(burst / cost) };
    checks.push({ kind: 'limit', id: idOf('limit'), clientOf, rate, waiting, given });
  }
  if (quota !== undefined) {
    checks.push({
      kind: 'quota',
      id: idOf('quota'),
      clientOf,
      rate: { limit: quota, per, burst: undefined },
    });
  }
  if (pace || maxConcurrent) {
    const minTime = pace && limit ? per / limit : 0;
    const settings = { maxConcurrent, minTime, queue, maxWait };
    checks.push({ kind: 'throttle', id: idOf('throttle'), clientOf, settings });
  }
  return checks;
}
