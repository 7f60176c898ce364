import type { ConnectionOptions } from 'node:tls';
import CircuitBreaker from 'opossum';
import { type Answer, readAnswer } from '../../compare/answer.ts';
import type { SentRequest } from '../../compare/example.ts';
import { SAFE_METHODS } from '../../compare/replay.ts';
import { joinPaths } from '../../gateway/http/url-target.ts';
import type { FeatureHost } from '../../gateway/plugins/feature.ts';
import { codeOf } from '../../runtime/errors.ts';
import { ConnectionPool, send } from '../../runtime/http-client.ts';
import { connectToSite, type OriginTls } from '../../upstream/sites.ts';
import type { MirrorSettings } from './keys.ts';

/** Tells the target that nobody waits for its answer, and keeps a copy from being copied again. */
export const COPY_HEADER = 'x-gatewright-mirror';

const BREAKER = {
  timeout: false,
  volumeThreshold: 10,
  errorThresholdPercentage: 50,
  resetTimeout: 5000,
  rollingPercentilesEnabled: false,
  enableSnapshots: false,
} as const;

type Asking = [request: SentRequest, tls: OriginTls, signal: AbortSignal];

/** `answer` is absent where it is not wanted, or is too large. */
interface Asked {
  base: string;
  answer?: Answer;
}

/**
 * Where copies go. It has its own connections and breaker, and not those of the service: other routes may lead
 * there, and copies must not open their breaker or use up their calls.
 */
export class MirrorTarget {
  readonly #settings: MirrorSettings;
  readonly #host: FeatureHost;
  /** By the TLS settings, which a reload may change. */
  readonly #pools = new Map<string, ConnectionPool>();
  /** For the copies that have a connection of their own. A failure drops it, as the CA file may have changed. */
  readonly #trust = new WeakMap<OriginTls, ConnectionOptions>();
  readonly #breaker: CircuitBreaker<Asking, Asked>;
  #turn = 0;

  constructor(settings: MirrorSettings, host: FeatureHost, routeId: string) {
    this.#settings = settings;
    this.#host = host;
    this.#breaker = new CircuitBreaker((...asking: Asking) => this.#send(...asking), BREAKER);
    this.#breaker.once('open', () =>
      host.log.warn({ route: routeId }, 'The mirror does not answer, so copies are dropped until it does'),
    );
  }

  /** Also while its one probe is under way, which to a hung target is most of the time. */
  get isOpen(): boolean {
    const { opened, halfOpen, pendingClose } = this.#breaker;
    return opened || (halfOpen && !pendingClose);
  }

  /** Resolves to nothing if the breaker lets no copy through, and rejects if no answer comes. */
  ask(...asking: Asking): Promise<Asked | undefined> {
    return this.#breaker.fire(...asking).catch((error: unknown) => {
      if (codeOf(error) === 'EOPENBREAKER' || codeOf(error) === 'ESHUTDOWN') return undefined;
      throw error;
    });
  }

  close(): void {
    this.#breaker.shutdown();
    for (const pool of this.#pools.values()) pool.close();
  }

  async #send(
    { method, target, headers, body }: SentRequest,
    tls: OriginTls,
    signal: AbortSignal,
  ): Promise<Asked> {
    const { compare, maxBodySize } = this.#settings;
    const url = new URL(this.#settings.url ?? this.#nextOrigin());
    const basePath = url.pathname.replace(/\/$/, '');
    const response = await send(url, {
      method,
      path: joinPaths(basePath, target),
      headers: { ...headers, [COPY_HEADER]: 'true' },
      body,
      signal,
      // A pool may send a request twice.
      ...(SAFE_METHODS.includes(method) ? { pool: this.#poolFor(tls) } : { tls: this.#trustFor(tls) }),
    }).catch((error: unknown) => {
      this.#trust.delete(tls);
      throw error;
    });
    const base = url.origin + basePath;
    if (!compare) return response.discard().then(() => ({ base }));
    return { base, answer: await readWithin(method, { ...response, host: url.host }, maxBodySize) };
  }

  #poolFor(tls: OriginTls): ConnectionPool {
    const key = JSON.stringify(tls);
    let pool = this.#pools.get(key);
    if (!pool) this.#pools.set(key, (pool = new ConnectionPool(connectToSite(undefined, '', tls))));
    return pool;
  }

  #trustFor(tls: OriginTls): ConnectionOptions {
    let trust = this.#trust.get(tls);
    if (!trust) this.#trust.set(tls, (trust = connectToSite(undefined, '', tls)));
    return trust;
  }

  #nextOrigin(): string {
    const { serviceId = '' } = this.#settings;
    const up = this.#host.instances(serviceId).filter(({ status }) => status === 'UP');
    const instance = up[this.#turn++ % up.length];
    if (!instance) throw new Error(`no instance of ${serviceId} is up`);
    return instance.origin;
  }
}

/** Gives nothing for an answer that unpacks to more than `maxSize`. */
export function readWithin(method: string, arriving: Parameters<typeof readAnswer>[1], maxSize: number) {
  return readAnswer(method, arriving, maxSize, maxSize).catch((error: unknown) => {
    if (error instanceof RangeError) return undefined;
    throw error;
  });
}
