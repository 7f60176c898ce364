import type { Rate } from './counter.ts';
import type { KeeperCalls } from './keeper.ts';
import type { Holder } from './line.ts';
import type { Grant, SharedCounters } from './shared-counters.ts';
import type { ThrottleSettings } from './throttle.ts';

/** A worker's end of the limits that the primary keeps. */
export class KeeperLink implements SharedCounters {
  /** A worker does not outlive the primary. */
  readonly isUp = true;
  readonly #keeper: () => KeeperCalls;
  readonly #waiting = new Map<number, (admitted: boolean) => void>();
  #lastTicket = 0;

  constructor(keeper: () => KeeperCalls) {
    this.#keeper = keeper;
  }

  take(key: string, rate: Rate, wanted: number): Promise<Grant> {
    return this.#keeper().take(key, rate, wanted);
  }

  add(key: string, rate: Rate, amount: number): Promise<unknown> {
    return this.#keeper().add(key, rate, amount);
  }

  /** The answer comes by a call of its own, as a wait may be longer than a call may take. */
  enter(holder: Holder, key: string, settings: ThrottleSettings): Promise<boolean> {
    const ticket = ++this.#lastTicket;
    this.#keeper().enter(ticket, key, settings);
    holder.once('close', () => this.#keeper().leave(ticket));
    return new Promise((resolve) => this.#waiting.set(ticket, resolve));
  }

  answer(ticket: number, admitted: boolean): void {
    this.#waiting.get(ticket)?.(admitted);
    this.#waiting.delete(ticket);
  }
}
