import { type InstanceInfo, toInstance } from '../discovery/instance-info.ts';
import type { Instance } from '../discovery/instance.ts';

export interface Clock {
  /** Epoch milliseconds, for the timestamps that clients see. */
  now(): number;
  /** Milliseconds from any start, for deadlines: setting the system's time must not end a lease. */
  monotonic(): number;
}

export const systemClock: Clock = { now: () => Date.now(), monotonic: () => performance.now() };

/** An instance's place in the registry, which it keeps for as long as it renews in time. */
export class Lease {
  readonly info: InstanceInfo;
  readonly instance: Instance;
  readonly #clock: Clock;
  readonly #duration: number;
  #deadline = 0;

  /** `previous` is the lease that this one replaces. */
  constructor(info: InstanceInfo, clock: Clock, previous?: Lease) {
    const now = clock.now();
    const upSince = previous?.info.leaseInfo.serviceUpTimestamp || (info.status === 'UP' ? now : 0);
    this.info = {
      ...info,
      leaseInfo: {
        ...info.leaseInfo,
        registrationTimestamp: now,
        evictionTimestamp: 0,
        serviceUpTimestamp: upSince,
      },
      lastUpdatedTimestamp: now,
      actionType: 'ADDED',
    };
    this.instance = toInstance(info);
    this.#clock = clock;
    this.#duration = info.leaseInfo.durationInSecs * 1000;
    this.renew();
  }

  renew(): void {
    this.info.leaseInfo.lastRenewalTimestamp = this.#clock.now();
    this.#deadline = this.#clock.monotonic() + this.#duration;
  }

  /** Adds time, though never more than a renewal would give. */
  extend(milliseconds: number): void {
    this.#deadline = Math.min(this.#deadline + milliseconds, this.#clock.monotonic() + this.#duration);
  }

  isExpiredAt(monotonicTime: number): boolean {
    return monotonicTime > this.#deadline;
  }
}
