import { type Application, idOf, type InstanceInfo, serviceIdOf } from '../discovery/instance-info.ts';
import type { Instance, InstanceSource } from '../discovery/instance.ts';
import type { Logger } from '../runtime/log.ts';
import { type Clock, Lease, systemClock } from './lease.ts';
import { settleStatus } from './status-rules.ts';

export interface RegistryOptions {
  log: Logger;
  clock?: Clock;
  /** The most instances to hold. */
  capacity?: number;
}

interface Service {
  /** Eureka's upper-case name. */
  name: string;
  leases: Map<string, Lease>;
  /** Built when first asked for, and dropped at each change. */
  instances?: readonly Instance[];
}

const DEFAULT_CAPACITY = 100_000;
const NO_INSTANCES: readonly Instance[] = Object.freeze([]);

/** Holds the leases. It knows no HTTP and sets no timers. An `app` may be given in any case. */
export class Registry implements InstanceSource {
  readonly capacity: number;
  readonly #log: Logger;
  readonly #clock: Clock;
  /** By service id. A service is here only while it has a lease. */
  readonly #services = new Map<string, Service>();
  readonly #listeners = new Set<(serviceId: string) => void>();
  #size = 0;

  constructor({ log, clock = systemClock, capacity = DEFAULT_CAPACITY }: RegistryOptions) {
    this.capacity = capacity;
    this.#log = log;
    this.#clock = clock;
  }

  /** False when the registry is full. An instance that it already holds can always register again. */
  register(reported: InstanceInfo): boolean {
    const previous = this.#lease(reported.app, idOf(reported));
    if (!previous && this.#size >= this.capacity) return false;

    // A registration that was overtaken on its way still proves that the instance lives.
    const overtaken = previous && previous.info.lastDirtyTimestamp > reported.lastDirtyTimestamp;
    const info = overtaken ? previous.info : reported;
    this.#add(new Lease({ ...info, ...settleStatus(info, previous?.info) }, this.#clock, previous));
    return true;
  }

  /** False when the instance must register again: it is unknown, or knows more than the registry does. */
  renew(app: string, id: string, lastDirtyTimestamp = 0): boolean {
    const lease = this.#lease(app, id);
    if (!lease || lease.info.status === 'UNKNOWN') return false;
    lease.renew();
    return lastDirtyTimestamp <= lease.info.lastDirtyTimestamp;
  }

  /** False when there is no such instance. */
  cancel(app: string, id: string): boolean {
    const lease = this.#lease(app, id);
    if (!lease) return false;
    this.#log.info(logFields(lease), 'Instance left');
    this.#remove(lease);
    return true;
  }

  evictExpired(): void {
    const now = this.#clock.monotonic();
    this.#forEachLease((lease) => {
      if (!lease.isExpiredAt(now)) return;
      this.#log.warn(logFields(lease), 'Instance evicted: no heartbeat within its lease');
      this.#remove(lease);
    });
  }

  extendLeases(milliseconds: number): void {
    this.#forEachLease((lease) => lease.extend(milliseconds));
  }

  applications(): Application[] {
    return Array.from(this.#services.values(), toApplication);
  }

  application(app: string): Application | undefined {
    const service = this.#services.get(serviceIdOf(app));
    return service && toApplication(service);
  }

  instanceInfo(app: string, id: string): InstanceInfo | undefined {
    return this.#lease(app, id)?.info;
  }

  /** The first instance of any service that has this id. */
  findInstanceInfo(id: string): InstanceInfo | undefined {
    for (const { leases } of this.#services.values()) {
      const lease = leases.get(id);
      if (lease) return lease.info;
    }
    return undefined;
  }

  serviceIds(): readonly string[] {
    return [...this.#services.keys()];
  }

  instances(serviceId: string): readonly Instance[] {
    const service = this.#services.get(serviceId);
    if (!service) return NO_INSTANCES;
    return (service.instances ??= Array.from(service.leases.values(), (lease) => lease.instance));
  }

  onChange(listener: (serviceId: string) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #lease(app: string, id: string): Lease | undefined {
    return this.#services.get(serviceIdOf(app))?.leases.get(id);
  }

  #forEachLease(visit: (lease: Lease) => void): void {
    for (const { leases } of this.#services.values()) leases.forEach(visit);
  }

  #add(lease: Lease): void {
    const { serviceId, id } = lease.instance;
    const service: Service = this.#services.get(serviceId) ?? { name: lease.info.app, leases: new Map() };
    if (!service.leases.has(id)) this.#size++;
    service.leases.set(id, lease);
    this.#services.set(serviceId, service);
    this.#log.info(logFields(lease), 'Instance registered');
    this.#changed(serviceId, service);
  }

  #remove({ instance: { serviceId, id } }: Lease): void {
    const service = this.#services.get(serviceId);
    if (!service?.leases.delete(id)) return;
    this.#size--;
    if (service.leases.size === 0) this.#services.delete(serviceId);
    this.#changed(serviceId, service);
  }

  #changed(serviceId: string, service: Service): void {
    service.instances = undefined;
    for (const listener of this.#listeners) {
      try {
        listener(serviceId);
      } catch (error) {
        this.#log.error({ err: error, serviceId }, 'A listener failed on a change in the registry');
      }
    }
  }
}

function toApplication({ name, leases }: Service): Application {
  return { name, instances: Array.from(leases.values(), (lease) => lease.info) };
}

function logFields({ instance: { serviceId, id, origin, status } }: Lease): object {
  return { serviceId, instance: id, origin, status };
}
