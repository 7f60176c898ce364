import { encodeInstance } from '../../discovery/encode.ts';
import { idOf, type InstanceInfo } from '../../discovery/instance-info.ts';
import { keyOf } from '../leases/catalog.ts';
import type { Registry } from '../leases/registry.ts';
import type { ReplicationSettings } from '../settings.ts';
import type { WriteKind } from '../writes.ts';
import type { BatchItem } from './batch.ts';

const MAX_BATCH_ITEMS = 250;
const FULL_BATCH_LENGTH = 512 * 1024;

export interface Task {
  key: string;
  kind: WriteKind;
  info: InstanceInfo;
  expiresAt: number;
}

/** What one peer has yet to hear, oldest first. A task stays until the peer has answered it. */
export class TaskQueue {
  /** Tasks that expired, or for which there was no room. */
  dropped = 0;
  readonly #tasks = new Map<string, Task>();
  readonly #registry: Registry;
  readonly #capacity: number;
  readonly #maxAge: number;

  constructor(registry: Registry, { queueSize = 10_000, maxAge = 30_000 }: ReplicationSettings = {}) {
    this.#registry = registry;
    this.#capacity = queueSize;
    this.#maxAge = maxAge;
  }

  get size(): number {
    return this.#tasks.size;
  }

  /** Replaces a task of the same kind, and goes last, so that a cancel and a registration keep their order. */
  add(kind: WriteKind, info: InstanceInfo): void {
    const key = `${kind} ${keyOf(info.app, idOf(info))}`;
    const expiresAt = this.#registry.clock.monotonic() + this.#lifetime(kind, info);
    this.#tasks.delete(key);
    this.#tasks.set(key, { key, kind, info, expiresAt });
    if (this.#tasks.size > this.#capacity) this.#makeRoom();
  }

  /** The next tasks, and the request that carries them. */
  nextBatch(): { tasks: Task[]; body: string } {
    const now = this.#registry.clock.monotonic();
    const tasks: Task[] = [];
    let items = '';
    for (const task of this.#tasks.values()) {
      if (tasks.length >= MAX_BATCH_ITEMS || items.length >= FULL_BATCH_LENGTH) break;
      if (task.expiresAt < now) this.dropped++;
      const item = task.expiresAt >= now && this.#itemFor(task);
      if (item) items += (tasks.push(task) > 1 ? ',' : '') + JSON.stringify(item);
      else this.#tasks.delete(task.key);
    }
    return { tasks, body: `{"replicationList":[${items}]}` };
  }

  /** Leaves a task that has been replaced since it was sent. */
  settle(tasks: Task[]): void {
    for (const task of tasks) if (this.#tasks.get(task.key) === task) this.#tasks.delete(task.key);
  }

  /** Later heartbeats make up for any lost task but an override, so that one waits as long as it takes. */
  #lifetime(kind: WriteKind, info: InstanceInfo): number {
    if (kind === 'Status') return Infinity;
    return kind === 'Cancel' ? this.#maxAge : info.leaseInfo.renewalIntervalInSecs * 1000;
  }

  /** Drops a tenth at once, as finding the oldest of a busy Map is not cheap. */
  #makeRoom(): void {
    for (const { key, kind } of this.#tasks.values()) {
      if (this.#tasks.size <= Math.ceil(this.#capacity * 0.9)) return;
      if (kind === 'Status') continue;
      this.#tasks.delete(key);
      this.dropped++;
    }
  }

  /** Tells how the instance stands now, so a task that has waited never spreads an old state. */
  #itemFor({ kind, info: queued }: Task): BatchItem | undefined {
    const info = kind === 'Cancel' ? queued : this.#registry.lease(queued.app, idOf(queued))?.info;
    if (!info) return undefined;
    const { app: appName, status, lastDirtyTimestamp } = info;
    const override = info.overriddenStatus === 'UNKNOWN' ? undefined : info.overriddenStatus;
    const item = { appName, id: idOf(info), lastDirtyTimestamp, status };
    switch (kind) {
      case 'Register':
        return { ...item, action: kind, instanceInfo: encodeInstance(info) };
      case 'Heartbeat':
        return { ...item, action: kind, overriddenStatus: override };
      case 'Cancel':
        return { ...item, action: kind };
      case 'Status':
        return {
          ...item,
          action: override ? 'StatusUpdate' : 'DeleteStatusOverride',
          status: override ?? status,
        };
    }
  }
}
