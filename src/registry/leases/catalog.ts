import {
  type Application,
  hashCodeOfCounts,
  idOf,
  type InstanceInfo,
  serviceIdOf,
} from '../../discovery/instance-info.ts';
import type { InstanceStatus } from '../../discovery/instance.ts';

interface Shelf {
  name: string;
  records: Map<string, InstanceInfo>;
  application?: Application;
}

/** Names an instance among all services. An app's name holds no slash. */
export function keyOf(app: string, id: string): string {
  return `${serviceIdOf(app)}/${id}`;
}

/** Records by service. An `Application` stays the same object until it changes, so answers cache by identity. */
export class Catalog {
  readonly #shelves = new Map<string, Shelf>();
  readonly #counts = new Map<InstanceStatus, number>();

  get hashCode(): string {
    return hashCodeOfCounts(this.#counts);
  }

  count(status: InstanceStatus): number {
    return this.#counts.get(status) ?? 0;
  }

  put(info: InstanceInfo): void {
    const serviceId = serviceIdOf(info.app);
    const shelf: Shelf = this.#shelves.get(serviceId) ?? { name: info.app, records: new Map() };
    this.#tally(shelf.records.get(idOf(info)), -1);
    this.#tally(info, 1);
    shelf.records.set(idOf(info), info);
    shelf.application = undefined;
    this.#shelves.set(serviceId, shelf);
  }

  remove(info: InstanceInfo): void {
    const serviceId = serviceIdOf(info.app);
    const shelf = this.#shelves.get(serviceId);
    if (!shelf) return;
    this.#tally(shelf.records.get(idOf(info)), -1);
    shelf.records.delete(idOf(info));
    shelf.application = undefined;
    if (shelf.records.size === 0) this.#shelves.delete(serviceId);
  }

  get(app: string, id: string): InstanceInfo | undefined {
    return this.#shelves.get(serviceIdOf(app))?.records.get(id);
  }

  /** The first instance of any service that has this id. */
  find(id: string): InstanceInfo | undefined {
    for (const { records } of this.#shelves.values()) if (records.has(id)) return records.get(id);
    return undefined;
  }

  serviceIds(): string[] {
    return [...this.#shelves.keys()];
  }

  application(app: string): Application | undefined {
    const shelf = this.#shelves.get(serviceIdOf(app));
    return shelf && applicationOf(shelf);
  }

  applications(): Application[] {
    return Array.from(this.#shelves.values(), applicationOf);
  }

  #tally(info: InstanceInfo | undefined, change: number): void {
    if (info) this.#counts.set(info.status, this.count(info.status) + change);
  }
}

function applicationOf(shelf: Shelf): Application {
  return (shelf.application ??= { name: shelf.name, instances: [...shelf.records.values()] });
}
