import { idOf, type InstanceInfo, serviceIdOf } from '../../discovery/instance-info.ts';
import type { Instance, InstanceSource, InstanceStatus } from '../../discovery/instance.ts';
import { NO_INSTANCES } from '../../discovery/sources.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { Listeners } from '../../runtime/listeners.ts';
import type { Logger } from '../../runtime/log.ts';
import { keyOf } from './catalog.ts';
import { Directory } from './directory.ts';
import { type Clock, Lease, systemClock } from './lease.ts';
import { settleStatus } from './status-rules.ts';

export interface RegistryOptions {
  log: Logger;
  clock?: Clock;
  /** The most instances to hold. */
  capacity?: number;
  /** How long a change stays in the delta, in milliseconds. */
  retention?: number;
}

export interface Change {
  /** `copied` is a record from the journal or from a peer's list. */
  kind: 'registered' | 'copied' | 'overridden' | 'cancelled' | 'evicted';
  info: InstanceInfo;
}

const DEFAULT_CAPACITY = 100_000;

/** Holds the leases. It sets no timers and knows no peers. An `app` may be given in any case. */
export class Registry implements InstanceSource {
  readonly directory: Directory;
  readonly clock: Clock;
  readonly #capacity: number;
  readonly #leases = new Map<string, Lease>();
  /** Gatewright's own instances by service id. They have no lease, so no client's write reaches them. */
  readonly #own = new Map<string, Lease>();
  /** Built when first asked for, and dropped at each change. */
  readonly #instances = new Map<string, readonly Instance[]>();
  readonly #views = new WeakMap<InstanceInfo, Instance>();
  readonly #listeners: Listeners<Change>;

  constructor({ log, clock = systemClock, capacity = DEFAULT_CAPACITY, retention }: RegistryOptions) {
    this.directory = new Directory(clock, retention);
    this.clock = clock;
    this.#capacity = capacity;
    this.#listeners = new Listeners((err, { info }) =>
      log.error({ err, serviceId: serviceIdOf(info.app) }, 'A listener failed on a change in the registry'),
    );
  }

  get leases(): ReadonlyMap<string, Lease> {
    return this.#leases;
  }

  lease(app: string, id: string): Lease | undefined {
    return this.#leases.get(keyOf(app, id));
  }

  /** Throws an HttpError when there is no place for the instance. */
  register(reported: InstanceInfo, fromPeer = false): void {
    const lease = this.lease(reported.app, idOf(reported));
    const stored = lease?.info;
    // A registration that was overtaken on its way still proves that the instance lives.
    const info = lease?.hasOvertaken(reported.lastDirtyTimestamp) ? lease.info : reported;
    const statuses = settleStatus(info, stored, fromPeer);
    const now = this.clock.now();
    const leaseInfo = {
      ...info.leaseInfo,
      registrationTimestamp: now,
      evictionTimestamp: 0,
      serviceUpTimestamp: stored?.leaseInfo.serviceUpTimestamp ?? 0,
    };
    this.#update('registered', { ...info, ...statuses, leaseInfo, actionType: 'ADDED' });
  }

  /** Stores a record as it is, timestamps included, under a new lease. Throws like `register`. */
  copy(info: InstanceInfo): void {
    const lastRenewalTimestamp = Math.min(info.leaseInfo.lastRenewalTimestamp, this.clock.now());
    const leaseInfo = { ...info.leaseInfo, lastRenewalTimestamp };
    this.#grant('copied', { ...info, leaseInfo }).inDoubt = true;
  }

  /** Sets the status. An `overriddenStatus` of UNKNOWN removes the override. */
  override({ info }: Lease, status: InstanceStatus, overriddenStatus: InstanceStatus, dirtyAt = 0): void {
    const lastDirtyTimestamp = Math.max(dirtyAt, info.lastDirtyTimestamp);
    this.#update('overridden', {
      ...info,
      status,
      overriddenStatus,
      lastDirtyTimestamp,
      actionType: 'MODIFIED',
    });
  }

  remove({ info }: Lease, kind: 'cancelled' | 'evicted'): void {
    if (!this.#leases.delete(keyOf(info.app, idOf(info)))) return;
    this.directory.remove(info);
    this.#announce({ kind, info });
  }

  /** Keeps the whole service for this instance, since a stranger in it would be sent admin tokens. */
  reserve(info: InstanceInfo): () => void {
    const own = new Lease(info, this.clock);
    const { serviceId } = own.instance;
    if (this.#own.has(serviceId)) throw new Error(`${serviceId} is already one of Gatewright's own services`);
    for (const lease of this.#leases.values()) {
      if (lease.instance.serviceId === serviceId) this.remove(lease, 'evicted');
    }
    this.#own.set(serviceId, own);
    this.#publish('registered', own);
    return () => {
      if (this.#own.get(serviceId) !== own) return;
      this.#own.delete(serviceId);
      this.directory.remove(info);
      this.#announce({ kind: 'cancelled', info });
    };
  }

  serviceIds(): readonly string[] {
    return this.directory.all.serviceIds();
  }

  instances(serviceId: string): readonly Instance[] {
    const cached = this.#instances.get(serviceId);
    if (cached) return cached;
    const records = this.directory.all.application(serviceId)?.instances;
    if (!records) return NO_INSTANCES;
    // This runs at each registration, and `flatMap` takes several times as long.
    const instances = records.map((info) => this.#views.get(info)).filter((view) => view !== undefined);
    if (serviceId === serviceIdOf(serviceId)) this.#instances.set(serviceId, instances);
    return instances;
  }

  onChange(listener: (serviceId: string) => void): () => void {
    return this.watch(({ info }) => listener(serviceIdOf(info.app)));
  }

  watch(listener: (change: Change) => void): () => void {
    return this.#listeners.add(listener);
  }

  #update(kind: Change['kind'], info: InstanceInfo): void {
    const now = this.clock.now();
    const serviceUpTimestamp = info.leaseInfo.serviceUpTimestamp || (info.status === 'UP' ? now : 0);
    const leaseInfo = { ...info.leaseInfo, lastRenewalTimestamp: now, serviceUpTimestamp };
    this.#grant(kind, { ...info, leaseInfo, lastUpdatedTimestamp: now });
  }

  #grant(kind: Change['kind'], info: InstanceInfo): Lease {
    const key = keyOf(info.app, idOf(info));
    if (this.#own.has(serviceIdOf(info.app))) {
      throw new HttpError(403, `${info.app} is one of Gatewright's own services; choose another name`);
    }
    if (this.#leases.size >= this.#capacity && !this.#leases.has(key)) {
      throw new HttpError(503, `The registry is full: it holds ${this.#capacity} instances`);
    }
    const lease = new Lease(info, this.clock, this.#leases.get(key));
    this.#leases.set(key, lease);
    this.#publish(kind, lease);
    return lease;
  }

  #publish(kind: Change['kind'], { info, instance }: Lease): void {
    this.#views.set(info, instance);
    this.directory.put(info);
    this.#announce({ kind, info });
  }

  #announce(change: Change): void {
    this.#instances.delete(serviceIdOf(change.info.app));
    this.#listeners.emit(change);
  }
}
