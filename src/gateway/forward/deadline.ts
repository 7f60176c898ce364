const TICK = 10;

const running: Deadline[] = [];
let ticker: NodeJS.Timeout | undefined;

/** A timer that is cheap to start, move and stop: one interval checks them all, every 10 ms. */
export class Deadline {
  readonly #owner: { onDeadline(): void };
  #due = 0;
  /** Its place in `running`, or -1. */
  #index = -1;

  constructor(owner: { onDeadline(): void }) {
    this.#owner = owner;
  }

  start(delay: number): void {
    this.#due = performance.now() + delay;
    if (this.#index < 0) this.#index = running.push(this) - 1;
    ticker ??= setInterval(Deadline.#tick, TICK).unref();
  }

  stop(): void {
    if (this.#index < 0) return;
    const last = running.pop() as Deadline;
    if (last !== this) {
      running[this.#index] = last;
      last.#index = this.#index;
    }
    this.#index = -1;
  }

  static #tick(this: void): void {
    if (running.length === 0) {
      clearInterval(ticker);
      ticker = undefined;
    }
    const now = performance.now();
    for (const deadline of running.filter((each) => each.#due <= now)) {
      // An earlier owner may have stopped or moved this one.
      if (deadline.#index < 0 || deadline.#due > now) continue;
      deadline.stop();
      deadline.#owner.onDeadline();
    }
  }
}
