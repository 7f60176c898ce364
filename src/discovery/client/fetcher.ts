import { messageOf } from '../../runtime/errors.ts';
import type { Logger } from '../../runtime/log.ts';
import { loadEntries, saveEntries } from './cache-file.ts';
import type { InstanceCache } from './cache.ts';
import { readListing } from './listing.ts';
import type { Servers } from './servers.ts';

/** The hash code misses one UP instance taking another's place, so a full fetch is due now and then. */
const FULL_FETCH_INTERVAL = 10 * 60_000;
/** A delta covers three minutes, less what the server's own caches take. */
const DELTA_REACH = 2 * 60_000;
/** 403 is for deltas that are switched off. */
const NO_DELTA = [403, 404];

export interface FetchOptions {
  /** Whether to fetch only what has changed. Default true. */
  delta?: boolean;
  /** Remote regions whose instances are wanted too. */
  regions?: readonly string[];
  /** Keeps the last list on disk, for a start while no registry answers. It is used for up to a day. */
  cacheFile?: string;
  log?: Logger;
}

/** Brings a cache up to date. */
export class Fetcher {
  /** Epoch milliseconds. */
  fetchedAt: number | undefined;
  readonly counts = { full: 0, delta: 0, mismatches: 0 };
  readonly #servers: Servers;
  readonly #cache: InstanceCache;
  readonly #options: FetchOptions;
  readonly #query: string;
  /** Unlike `fetchedAt`, these two are on the monotonic clock. */
  #lastFetch = 0;
  #lastFull: { url: string; at: number } | undefined;
  #hasFailed = false;

  constructor(servers: Servers, cache: InstanceCache, options: FetchOptions) {
    this.#servers = servers;
    this.#cache = cache;
    this.#options = options;
    this.#query = options.regions?.length ? `?regions=${options.regions.map(encodeURIComponent).join()}` : '';
  }

  async fetch(): Promise<void> {
    const lastFull = this.#lastFull;
    try {
      const isInStep = lastFull && this.#options.delta !== false && (await this.#fetchDelta());
      if (!isInStep || this.#isFullDue(lastFull)) await this.#fetchFull();
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
    this.#hasFailed = false;
    this.fetchedAt = Date.now();
    this.#lastFetch = performance.now();
    if (this.#cache.publish() || this.#lastFull !== lastFull) await this.#save();
  }

  async restore(): Promise<void> {
    const { cacheFile: file, log } = this.#options;
    if (!file) return;
    try {
      const entries = await loadEntries(file, this.#servers.urls);
      if (this.#lastFull) return;
      this.#cache.replace(entries);
      this.#cache.publish();
    } catch (error) {
      log?.warn({ file, reason: messageOf(error) }, 'Ignoring the saved list of instances');
    }
  }

  /** Resolves to whether the cache now agrees with the registry. */
  async #fetchDelta(): Promise<boolean> {
    const delta = await this.#servers.send({
      method: 'GET',
      path: `apps/delta${this.#query}`,
      accepts: NO_DELTA,
      read: (status, text) => (NO_DELTA.includes(status) ? undefined : readListing(text)),
    });
    if (!delta) return false;
    this.counts.delta++;
    this.#cache.applyDelta(delta.entries);
    const isInStep = this.#cache.hashCode() === delta.hashCode;
    if (!isInStep) this.counts.mismatches++;
    return isInStep;
  }

  #isFullDue({ url, at }: { url: string; at: number }): boolean {
    const now = performance.now();
    const mayHaveMissed = this.#hasFailed || now - this.#lastFetch > DELTA_REACH;
    return mayHaveMissed || url !== this.#servers.currentUrl || now - at > FULL_FETCH_INTERVAL;
  }

  async #fetchFull(): Promise<void> {
    const { entries } = await this.#servers.send({
      method: 'GET',
      path: `apps/${this.#query}`,
      read: (_status, text) => readListing(text),
    });
    this.counts.full++;
    this.#cache.replace(entries, { afterOutage: this.#hasFailed && this.#lastFull !== undefined });
    this.#lastFull = { url: this.#servers.currentUrl, at: performance.now() };
  }

  async #save(): Promise<void> {
    const { cacheFile: file, log } = this.#options;
    if (!file) return;
    await saveEntries(file, this.#servers.urls, this.#cache.entries()).catch((error: unknown) =>
      log?.warn({ file, reason: messageOf(error) }, 'Could not save the list of instances'),
    );
  }
}
