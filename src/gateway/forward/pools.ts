import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { ForwardOptions } from './forwarder.ts';

/** Below the 5 s after which Node.js and Apache close theirs, so that the gateway closes first. */
export const IDLE_CONNECTION_TIMEOUT = 4_000;
export const MAX_ORIGIN_HEADER_SIZE = 64 * 1024;
const SWEEP_INTERVAL = 30_000;

/** The connections to one origin. */
export interface Pool {
  /** Set when it is of no more use, so that the next request gets a new pool. */
  retired: boolean;
  /** Closes the idle connections. Once retired, the busy ones close as they finish. */
  closeIdle(): void;
}

interface Entry<P> extends Pick<ForwardOptions, 'tls' | 'connectTimeout'> {
  pool: P;
  used: boolean;
}

/** Keeps a pool for each origin and way of connecting to it, and forgets those that go unused. */
export class Pools<P extends Pool> {
  readonly #entries = new Map<string, Entry<P>[]>();
  readonly #create: (origin: URL, options: ForwardOptions) => P;
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL).unref();

  constructor(create: (origin: URL, options: ForwardOptions) => P) {
    this.#create = create;
  }

  get(origin: string, options: ForwardOptions): P {
    const entries = this.#entries.get(origin) ?? [];
    for (const entry of entries) {
      if (entry.pool.retired || !connectsAlike(entry, options)) continue;
      entry.used = true;
      return entry.pool;
    }
    const pool = this.#create(new URL(origin), options);
    const added = { pool, tls: options.tls, connectTimeout: options.connectTimeout, used: true };
    this.#entries.set(origin, [...entries.filter((entry) => !entry.pool.retired), added]);
    return pool;
  }

  close(): void {
    clearInterval(this.#sweeper);
    for (const { pool } of [...this.#entries.values()].flat()) retire(pool);
    this.#entries.clear();
  }

  #sweep(): void {
    for (const [origin, entries] of this.#entries) {
      for (const entry of entries) {
        if (!entry.used) retire(entry.pool);
        entry.used = false;
      }
      if (entries.every((entry) => entry.pool.retired)) this.#entries.delete(origin);
    }
  }
}

export function retire(pool: Pool): void {
  pool.retired = true;
  pool.closeIdle();
}

function connectsAlike({ tls, connectTimeout }: Entry<Pool>, options: ForwardOptions): boolean {
  return (
    connectTimeout === options.connectTimeout &&
    tls.verify === options.tls.verify &&
    tls.ca === options.tls.ca
  );
}

/** The certificate is checked against the origin's own name, never against a Host header. */
export function tlsOptions(origin: URL, { verify, ca }: ForwardOptions['tls']) {
  if (origin.protocol !== 'https:') return {};
  const isAddress = origin.hostname.startsWith('[') || isIP(origin.hostname) !== 0;
  return {
    servername: isAddress ? '' : origin.hostname,
    rejectUnauthorized: verify,
    ca: ca === undefined ? undefined : readFileSync(ca),
  };
}
