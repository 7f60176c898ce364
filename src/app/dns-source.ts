import type { Config } from '../config/model.ts';
import type { DnsServices } from '../discovery/dns/follow.ts';
import type { FollowedSource } from '../discovery/followed-source.ts';
import type { Instance, InstanceSource } from '../discovery/instance.ts';
import type { DnsName, DnsSettings } from '../discovery/source-settings.ts';
import type { ComponentHealth } from '../runtime/health.ts';
import { Listeners } from '../runtime/listeners.ts';
import type { Logger } from '../runtime/log.ts';

const DEFAULT_INTERVAL = 2000;

/**
 * The instances of `others`, but for the services with a `dns` key: nobody joins one of those by registering.
 * It follows reloads, and loads the DNS source for the first such key.
 */
export class DnsSource implements InstanceSource {
  readonly #others: InstanceSource;
  readonly #log: Logger;
  readonly #listeners = new Listeners<string>();
  #names = new Map<string, DnsName>();
  #started: { source: FollowedSource; services: DnsServices } | undefined;
  #isClosed = false;

  constructor(others: InstanceSource, log: Logger) {
    this.#others = others;
    this.#log = log;
  }

  serviceIds(): readonly string[] {
    const others = this.#others.serviceIds();
    if (!this.#started) return others;
    return [...others.filter((id) => !this.#names.has(id)), ...this.#started.source.serviceIds()];
  }

  instances(serviceId: string): readonly Instance[] {
    const own = this.#started && this.#names.has(serviceId.toLowerCase()) && this.#started.source;
    return (own || this.#others).instances(serviceId);
  }

  onChange(listener: (serviceId: string) => void): () => void {
    const stops = [this.#listeners.add(listener), this.#others.onChange(listener)];
    return () => stops.forEach((stop) => stop());
  }

  async prepare(config: Config): Promise<void> {
    const names = namesIn(config);
    if (names.size > 0 && !this.#started) await this.#start(config.discovery.timeout);
    await this.#started?.services.prepare(names, settingsOf(config));
  }

  apply(config: Config): void {
    const before = this.#names;
    this.#names = namesIn(config);
    this.#started?.services.apply(this.#names, settingsOf(config));
    for (const id of new Set([...before.keys(), ...this.#names.keys()])) {
      if (before.has(id) !== this.#names.has(id)) this.#listeners.emit(id);
    }
  }

  failureOf(serviceId: string): string | undefined {
    return this.#started?.services.failureOf(serviceId.toLowerCase());
  }

  health(): ComponentHealth | undefined {
    return this.#names.size > 0 ? this.#started?.source.health() : undefined;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#started?.source.close();
  }

  async #start(timeout: number): Promise<void> {
    const { FollowedSource } = await import('../discovery/followed-source.ts');
    const { DnsServices } = await import('../discovery/dns/follow.ts');
    if (this.#isClosed) return;
    const source = new FollowedSource('dns', timeout, this.#log);
    source.onChange((serviceId) => this.#listeners.emit(serviceId));
    this.#started = { source, services: new DnsServices(source) };
  }
}

function namesIn({ services }: Config): Map<string, DnsName> {
  return new Map([...services].flatMap(([id, { dns }]) => (dns ? [[id, dns] as const] : [])));
}

function settingsOf({ discovery: { dns } }: Config): DnsSettings {
  return { servers: dns?.servers ?? [], interval: dns?.interval ?? DEFAULT_INTERVAL };
}
