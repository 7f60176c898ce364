import { setTimeout as sleep } from 'node:timers/promises';
import { idOf, type InstanceInfo, serviceIdOf } from '../../discovery/instance-info.ts';
import type { Logger } from '../../runtime/log.ts';
import { Catalog, keyOf } from '../leases/catalog.ts';
import { Directory } from '../leases/directory.ts';
import { systemClock } from '../leases/lease.ts';
import type { RegistrySettings } from '../settings.ts';
import { takeTurns } from '../turns.ts';
import { Contact, type ContactState } from './contact.ts';
import { isLocal, RefusedError, type RemoteServer } from './remote-server.ts';

/** A copy of another region's registry, kept as a client keeps one. It outlives that registry. */
export class Region {
  readonly name: string;
  /** What the whitelist lets through. */
  readonly directory: Directory;
  isLoaded = false;
  /** Everything, as the region's hash code covers everything. */
  readonly #mirror = new Catalog();
  readonly #server: RemoteServer;
  readonly #contact: Contact;
  readonly #whitelist: Set<string> | undefined;
  readonly #interval: number;

  constructor(name: string, server: RemoteServer, { remote = {}, delta }: RegistrySettings, log: Logger) {
    const apps = remote.whitelist?.[name] ?? remote.whitelist?.global;
    this.name = name;
    this.directory = new Directory(systemClock, delta?.retention);
    this.#server = server;
    this.#contact = new Contact('region', server.url, log);
    this.#whitelist = apps && new Set(apps.map(serviceIdOf));
    this.#interval = remote.interval ?? 30_000;
  }

  state(): ContactState & { name: string } {
    return { name: this.name, ...this.#contact.state };
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        if (!this.isLoaded || !(await this.#fetchDelta())) await this.#fetchAll();
        this.isLoaded = true;
        this.#contact.succeeded();
      } catch (error) {
        if (!signal.aborted) this.#contact.failed(error);
      }
      this.directory.forgetOldChanges();
      await sleep(this.#interval, undefined, { ref: false });
    }
  }

  /** False when the delta was not enough. */
  async #fetchDelta(): Promise<boolean> {
    try {
      const { instances, hashCode } = await this.#server.list('apps/delta');
      await this.#apply(instances);
      return hashCode === this.#mirror.hashCode;
    } catch (error) {
      if (error instanceof RefusedError) return false;
      throw error;
    }
  }

  async #fetchAll(): Promise<void> {
    const { instances } = await this.#server.list('apps/');
    const listed = new Set(instances.map((info) => keyOf(info.app, idOf(info))));
    const gone = this.#mirror
      .applications()
      .flatMap((application) => application.instances)
      .filter((info) => !listed.has(keyOf(info.app, idOf(info))));
    await this.#apply(instances.concat(gone.map((info) => ({ ...info, actionType: 'DELETED' }))));
  }

  async #apply(changes: InstanceInfo[]): Promise<void> {
    const pause = takeTurns();
    for (const info of changes) {
      const known = this.#mirror.get(info.app, idOf(info));
      const action = info.actionType === 'DELETED' ? 'remove' : 'put';
      const isSame =
        known?.lastUpdatedTimestamp === info.lastUpdatedTimestamp && known.status === info.status;
      if (action === 'remove' ? known : !isSame) {
        this.#mirror[action](info);
        if (this.#admits(info)) this.directory[action](info);
      }
      await pause();
    }
  }

  #admits(info: InstanceInfo): boolean {
    return !isLocal(info) && (this.#whitelist?.has(serviceIdOf(info.app)) ?? true);
  }
}
