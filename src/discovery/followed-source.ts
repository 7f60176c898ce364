import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { backoff } from '../runtime/backoff.ts';
import { codeOf, messageOf } from '../runtime/errors.ts';
import type { ComponentHealth } from '../runtime/health.ts';
import type { Logger } from '../runtime/log.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { atMost } from '../runtime/wait.ts';
import type { Instance } from './instance.ts';
import { InstanceList } from './sources.ts';

const RETRY = { first: 250, longest: 5000, jitter: true };
const MAX_REPORTED = 20;

/** What each source's folder exports: it starts the loops that fill `source`. It throws only for a bad setting. */
export type Follow<Config> = (config: Config, source: FollowedSource) => Promise<void>;

export interface Turn {
  /** Aborts when the loop is stopped. */
  signal: AbortSignal;
  /** Says that the part is up to date, in a turn that goes on, as a watch does. Returning says so too. */
  isCurrent: () => void;
}

interface Loop {
  part: string;
  stopping: AbortController;
  /** Settles at its first success or failure. */
  tried: Promise<void>;
  failure?: { error: string; since: string };
}

/**
 * The instances that another system lists, and the loops that keep them current. A loop publishes only
 * whole answers. When it fails, its last list stays, health says why, and it tries again.
 */
export class FollowedSource extends InstanceList {
  readonly name: string;
  /** How long the server may take over an answer that it does not hold back on purpose. */
  readonly timeout: number;
  readonly #log: Logger;
  readonly #warnings: Pick<Logger, 'warn'>;
  readonly #loops = new Set<Loop>();
  /** By service, then by part. */
  readonly #published = new Map<string, Map<string, readonly Instance[]>>();
  readonly #cleanUps: (() => void)[] = [];
  #isClosed = false;

  constructor(name: string, timeout: number, log: Logger) {
    super();
    this.name = name;
    this.timeout = timeout;
    this.#log = log;
    this.#warnings = throttled(log);
  }

  /** Sets what one part, such as a namespace, knows of a service. An origin counts once, and UP if any says so. */
  publish(name: string, part: string, instances: readonly Instance[]): void {
    const serviceId = name.toLowerCase();
    const parts = this.#published.get(serviceId) ?? new Map<string, readonly Instance[]>();
    if (instances.length > 0) parts.set(part, instances);
    else parts.delete(part);
    if (parts.size > 0) this.#published.set(serviceId, parts);
    else this.#published.delete(serviceId);

    const byOrigin = new Map<string, Instance>();
    for (const instance of [...parts.values()].flat()) {
      if (byOrigin.get(instance.origin)?.status !== 'UP') byOrigin.set(instance.origin, instance);
    }
    // Servers shuffle their answers, which is no change.
    const all = [...byOrigin.values()].sort((a, b) => (a.origin < b.origin ? -1 : 1));
    if (!isDeepStrictEqual(all, this.instances(serviceId))) this.replace(serviceId, all);
  }

  /** Runs `work` again and again, starting at most once in `interval` ms. Returns a function that stops it. */
  repeat(part: string, interval: number, work: (turn: Turn) => Promise<void>): () => void {
    let onTried = () => {};
    const tried = new Promise<void>((resolve) => (onTried = resolve));
    const loop: Loop = { part, stopping: new AbortController(), tried };
    if (this.#isClosed) return () => {};
    setMaxListeners(0, loop.stopping.signal);
    this.#loops.add(loop);
    void this.#run(loop, interval, work, onTried).finally(onTried);
    return () => {
      this.#loops.delete(loop);
      loop.stopping.abort();
    };
  }

  /** Resolves to true once every loop has had an answer or a failure, or else to false after `timeout`. */
  async firstAnswers(): Promise<boolean> {
    let isAnswered = false;
    const all = async () => {
      // A set's iterator also visits what is added meanwhile: the loops that a first answer starts.
      for (const { tried } of this.#loops) await tried;
      isAnswered = true;
    };
    await atMost(this.timeout, all());
    return isAnswered;
  }

  get failures(): { part: string; error: string; since: string }[] {
    return [...this.#loops].flatMap(({ part, failure }) => (failure ? { part, ...failure } : []));
  }

  health(): ComponentHealth {
    const { failures } = this;
    const ids = this.serviceIds();
    const instances = ids.reduce((sum, id) => sum + this.instances(id).length, 0);
    const details = { services: ids.length, instances };
    if (failures.length === 0) return { status: 'UP', details };
    return {
      status: 'DEGRADED',
      details: { ...details, failing: failures.length, failures: failures.slice(0, MAX_REPORTED) },
    };
  }

  onClose(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    for (const { stopping } of this.#loops) stopping.abort();
    this.#loops.clear();
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
    return Promise.resolve();
  }

  async #run(loop: Loop, interval: number, work: (turn: Turn) => Promise<void>, onTried: () => void) {
    const { signal } = loop.stopping;
    const fields = { source: this.name, part: loop.part };
    let failures = 0;
    const isCurrent = () => {
      const wasFailing = loop.failure !== undefined;
      loop.failure = undefined;
      failures = 0;
      onTried();
      if (wasFailing && this.failures.length === 0) this.#log.info(fields, 'A source of instances is back');
    };
    while (!signal.aborted) {
      const startedAt = performance.now();
      let wait = 0;
      try {
        await work({ signal, isCurrent });
        isCurrent();
      } catch (cause) {
        if (signal.aborted) return;
        // A connection that fails at several addresses has a code and no message.
        const error = messageOf(cause) || (codeOf(cause) ?? 'unknown error');
        if (error !== loop.failure?.error) {
          // A failure is told only once, so throttling would hide all but one of the parts that fail together.
          const log = !loop.failure && this.failures.length < MAX_REPORTED ? this.#log : this.#warnings;
          log.warn({ ...fields, error }, `Instances from ${this.name} may be out of date`);
        }
        loop.failure = { error, since: loop.failure?.since ?? new Date().toISOString() };
        onTried();
        wait = backoff(++failures, RETRY);
      }
      const rest = startedAt + interval - performance.now();
      // After a failure, a long interval must not delay the recovery.
      await sleep(Math.max(wait, failures > 0 ? Math.min(rest, RETRY.longest) : rest, 0), undefined, {
        signal,
      }).catch(() => {});
    }
  }
}
