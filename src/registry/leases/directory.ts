import { idOf, type InstanceInfo } from '../../discovery/instance-info.ts';
import { Catalog, keyOf } from './catalog.ts';
import type { Clock } from './lease.ts';

/** Past this, the oldest change goes early. A client that misses it sees the hash differ, and fetches all. */
const MAX_CHANGES = 100_000;

/** What clients fetch: every record, and the latest change to each record that has changed lately. */
export class Directory {
  readonly all = new Catalog();
  readonly delta = new Catalog();
  /** Moves at each change and never repeats across restarts: Python skips a version that it has seen. */
  version: number;
  /** Oldest first. */
  readonly #changes = new Map<string, { info: InstanceInfo; at: number }>();
  readonly #clock: Clock;
  readonly #retention: number;

  constructor(clock: Clock, retention = 180_000) {
    this.#clock = clock;
    this.#retention = retention;
    this.version = Math.round(clock.now());
  }

  put(info: InstanceInfo): void {
    this.all.put(info);
    this.#record(info);
  }

  remove(info: InstanceInfo): void {
    const now = this.#clock.now();
    const leaseInfo = { ...info.leaseInfo, evictionTimestamp: now };
    this.all.remove(info);
    this.#record({ ...info, leaseInfo, lastUpdatedTimestamp: now, actionType: 'DELETED' });
  }

  forgetOldChanges(): void {
    const oldest = this.#clock.monotonic() - this.#retention;
    for (const [key, { info, at }] of this.#changes) {
      if (at >= oldest && this.#changes.size <= MAX_CHANGES) return;
      this.#changes.delete(key);
      this.delta.remove(info);
    }
  }

  #record(info: InstanceInfo): void {
    const key = keyOf(info.app, idOf(info));
    this.#changes.delete(key);
    this.#changes.set(key, { info, at: this.#clock.monotonic() });
    this.delta.put(info);
    this.version++;
  }
}
