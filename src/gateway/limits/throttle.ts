import { isDeepStrictEqual } from 'node:util';
import Bottleneck from 'bottleneck';
import { type Holder, Line } from './line.ts';
import type { SharedLimiters } from './shared-limiters.ts';
import type { QueueSettings } from './token-queue.ts';

/** Redis frees a slot after this long, or a gateway that died would hold its slots for ever. */
const SHARED_SLOT_LIFE = 120_000;
/** How long an unused limiter is kept for the next request. */
const LINGER = 5_000;

export interface ThrottleSettings extends QueueSettings {
  maxConcurrent?: number;
  /** Milliseconds between two requests. */
  minTime: number;
}

/** A limiter, and how many of its turns have yet to admit anyone. */
interface Lane {
  limiter: Bottleneck;
  turns: number;
}

/** Paces one key's requests, or caps how many are in flight. */
export class Throttle {
  readonly #key: string;
  readonly #onIdle: () => void;
  readonly #line = new Line(() => queueMicrotask(() => this.#retireIfIdle()));
  #settings: ThrottleSettings;
  #sharing: SharedLimiters | undefined;
  #local: Lane | undefined;
  #shared: Lane | undefined;
  #running = 0;
  /** Turns that wait for a request which their own limiter did not admit, and so does not count. */
  #blocked: (() => void)[] = [];
  #retirement: NodeJS.Timeout | undefined;

  constructor(
    key: string,
    settings: ThrottleSettings,
    sharing: SharedLimiters | undefined,
    onIdle: () => void,
  ) {
    this.#key = key;
    this.#settings = settings;
    this.#sharing = sharing;
    this.#onIdle = onIdle;
  }

  /** Once admitted, a request holds its slot until `res` closes. */
  enter(res: Holder, settings: ThrottleSettings): boolean | Promise<boolean> {
    if (settings !== this.#settings && !isDeepStrictEqual(settings, this.#settings)) this.#update(settings);
    const { maxConcurrent, minTime, queue, maxWait } = settings;
    const waiting = this.#line.size;
    if (waiting === 0 && minTime === 0 && this.#hasRoom() && !this.#sharing?.link.isUp) {
      void this.#hold(res);
      return true;
    }
    if (waiting >= queue + Math.max(0, (maxConcurrent ?? 1) - this.#running)) return false;
    const admitted = this.#line.join(res, maxWait);
    this.#askForTurns();
    return admitted;
  }

  /** Called when Redis is replaced, fails or recovers. Those who wait move to the limiter now in charge. */
  share(sharing: SharedLimiters | undefined): void {
    if (sharing !== this.#sharing) this.#dropShared();
    this.#sharing = sharing;
    this.#update(this.#settings);
  }

  #update(settings: ThrottleSettings): void {
    this.#settings = settings;
    if (this.#local) void this.#local.limiter.updateSettings(this.#options());
    if (this.#shared) this.#publishSettings(this.#shared);
    this.#unblock();
    this.#askForTurns();
  }

  #options(): Bottleneck.ConstructorOptions {
    const { maxConcurrent = null, minTime, queue } = this.#settings;
    // The line bounds a queue. With none, only the limiter knows whether a request could start now.
    return {
      maxConcurrent,
      minTime,
      highWater: queue === 0 ? 0 : null,
      strategy: Bottleneck.strategy.OVERFLOW,
    };
  }

  /** Redis keeps the settings of whoever came first, and loses them in a restart. */
  #publishSettings(lane: Lane): void {
    Promise.resolve(lane.limiter.updateSettings(this.#options())).catch((error) =>
      this.#failShared(lane, error),
    );
  }

  #currentLane(): Lane {
    if (!this.#sharing?.link.isUp)
      return (this.#local ??= { limiter: new Bottleneck(this.#options()), turns: 0 });
    if (!this.#shared) {
      this.#shared = { limiter: this.#sharing.create(this.#key, this.#options()), turns: 0 };
      this.#publishSettings(this.#shared);
    }
    return this.#shared;
  }

  #askForTurns(): void {
    if (this.#line.size === 0) return;
    const lane = this.#currentLane();
    while (lane.turns < this.#line.size) this.#schedule(lane);
  }

  #schedule(lane: Lane): void {
    let hasBegun = false;
    const turn = () => {
      hasBegun = true;
      return this.#takeTurn(lane);
    };
    lane.turns++;
    const expiration = lane === this.#shared ? SHARED_SLOT_LIFE : null;
    lane.limiter.schedule({ expiration }, turn).catch((error) => {
      if (hasBegun) return;
      lane.turns--;
      if (!(error instanceof Bottleneck.BottleneckError)) this.#failShared(lane, error);
      else if (this.#isInCharge(lane) && this.#line.size > lane.turns) this.#line.refuseLast();
    });
  }

  async #takeTurn(lane: Lane): Promise<void> {
    while (!this.#hasRoom()) await new Promise<void>((resolve) => this.#blocked.push(resolve));
    lane.turns--;
    const res = this.#isInCharge(lane) ? this.#line.admitFirst() : undefined;
    if (res && this.#settings.maxConcurrent) await this.#hold(res);
  }

  #isInCharge(lane: Lane): boolean {
    return lane === (this.#sharing?.link.isUp ? this.#shared : this.#local);
  }

  #hasRoom(): boolean {
    return this.#running < (this.#settings.maxConcurrent ?? Infinity);
  }

  #hold(res: Holder): Promise<void> {
    this.#running++;
    return new Promise((resolve) => {
      res.once('close', () => {
        this.#running--;
        resolve();
        this.#unblock();
        this.#retireIfIdle();
      });
    });
  }

  #unblock(): void {
    for (const resume of this.#blocked.splice(0)) resume();
  }

  #failShared(lane: Lane, error: unknown): void {
    if (lane !== this.#shared) return;
    this.#dropShared();
    this.#sharing?.link.fail(error);
  }

  #dropShared(): void {
    void this.#shared?.limiter.disconnect();
    this.#shared = undefined;
  }

  #retireIfIdle(): void {
    const isIdle = () => this.#running + this.#line.size === 0;
    if (!isIdle()) return;
    if (!this.#local && !this.#shared) return this.#onIdle();
    const retire = () => {
      if (!isIdle()) return;
      this.#dropShared();
      this.#onIdle();
    };
    clearTimeout(this.#retirement);
    // A pace must remember its last request until the next may follow.
    this.#retirement = setTimeout(retire, Math.max(LINGER, this.#settings.minTime)).unref();
  }
}
