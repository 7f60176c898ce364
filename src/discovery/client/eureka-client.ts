import { messageOf } from '../../runtime/errors.ts';
import type { Instance, InstanceSource } from '../instance.ts';
import { waitForServices } from '../sources.ts';
import { InstanceCache } from './cache.ts';
import { Fetcher, type FetchOptions } from './fetcher.ts';
import { Registration, type RegistrationOptions } from './registration.ts';
import { Repeater } from '../../runtime/repeater.ts';
import { RegistryError, Servers, type ServersOptions } from './servers.ts';
import { onShutdown } from './shutdown.ts';

export interface EurekaClientOptions extends ServersOptions, FetchOptions {
  /** Between fetches, in milliseconds. Default 5 s. */
  fetchInterval?: number;
  /** Makes `start` and `register` reject if their first attempt fails, instead of trying on. */
  failFast?: boolean;
  /** Whether SIGTERM, SIGINT and the program's end cancel the registrations. Default true. */
  cancelOnShutdown?: boolean;
}

export interface FetchState {
  /** The server in use, without credentials. */
  url: string;
  /** Of the last fetch that worked, in epoch milliseconds. */
  fetchedAt: number | undefined;
  /** Why the last fetch failed, if it did. */
  error: string | undefined;
  /** Fetches of each kind, and deltas after which the hash codes differed. */
  counts: { full: number; delta: number; mismatches: number };
}

/** Registers instances with a Eureka registry, and keeps a copy of what it lists. */
export class EurekaClient implements InstanceSource {
  readonly #options: EurekaClientOptions;
  readonly #servers: Servers;
  readonly #cache: InstanceCache;
  readonly #fetcher: Fetcher;
  readonly #fetches: Repeater;
  #registrations: Registration[] = [];
  #forgetShutdown: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: EurekaClientOptions) {
    const { log, fetchInterval = 5000 } = options;
    this.#options = options;
    this.#servers = new Servers(options);
    this.#cache = new InstanceCache(log);
    this.#fetcher = new Fetcher(this.#servers, this.#cache, options);
    this.#fetches = new Repeater(() => this.#fetcher.fetch(), {
      interval: fetchInterval,
      longestRetry: Math.min(10 * fetchInterval, Math.max(fetchInterval, 30_000)),
      onFailure: (error) =>
        log?.warn({ reason: messageOf(error) }, 'No registry answers; keeping the instances last seen'),
      onRecovery: () => log?.info({ url: this.#servers.currentUrl }, 'The registry answers again'),
    });
  }

  get state(): FetchState {
    const { fetchedAt, counts } = this.#fetcher;
    const error = this.#fetches.error === undefined ? undefined : messageOf(this.#fetches.error);
    return { url: this.#servers.currentUrl, fetchedAt, error, counts: { ...counts } };
  }

  /** Those that have not been cancelled. */
  get registrations(): Registration[] {
    return this.#registrations.filter(({ isCancelled }) => !isCancelled);
  }

  /** Starts fetching, and resolves after the first attempt. A program that only registers can skip it. */
  async start(): Promise<this> {
    await this.#fetcher.restore();
    await this.refresh();
    const { error } = this.state;
    if (error === undefined || !this.#options.failFast) return this;
    await this.close();
    throw new RegistryError(`Could not fetch the registry: ${error}`);
  }

  /** Fetches now. A failure shows in `state`. */
  refresh(): Promise<void> {
    return this.#fetches.run();
  }

  /** Resolves after the first attempt. Rejects if the registry calls the instance invalid. */
  async register(options: RegistrationOptions): Promise<Registration> {
    if (this.#closed)
      throw new RegistryError(`Could not register ${options.serviceId}: the client is closed`);
    const { log, failFast, cancelOnShutdown = true } = this.#options;
    const registration = new Registration(this.#servers, options, log);
    this.#registrations = [...this.registrations, registration];
    if (cancelOnShutdown) this.#forgetShutdown ??= onShutdown(() => this.leave());
    await registration.start();
    const { error } = registration;
    if (!(error instanceof RegistryError) || !(failFast || error.status === 400)) return registration;
    await registration.cancel();
    throw new RegistryError(`Could not register ${options.serviceId}: ${error.message}`, error.status);
  }

  serviceIds(): readonly string[] {
    return this.#cache.serviceIds();
  }

  instances(serviceId: string): readonly Instance[] {
    return this.#cache.instances(serviceId.toLowerCase());
  }

  onChange(listener: (serviceId: string) => void): () => void {
    return this.#cache.onChange(listener);
  }

  /** Resolves once each of these services has an instance that is UP. */
  waitFor(serviceIds: readonly string[], options?: { timeout?: number }): Promise<void> {
    return waitForServices(this, serviceIds, options);
  }

  /** Cancels the registrations. Fetching goes on. */
  async leave(): Promise<void> {
    await Promise.all(this.#registrations.map((registration) => registration.cancel()));
  }

  /** Cancels the registrations and stops fetching. The instances last seen can still be read. */
  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    const stopped = this.#fetches.stop();
    await this.leave();
    this.#forgetShutdown?.();
    this.#servers.close();
    await stopped;
  }
}
