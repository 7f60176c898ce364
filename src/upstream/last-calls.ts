/** A breaker's count-based window: which of the latest calls failed. */
export class LastCalls {
  calls = 0;
  failures = 0;
  readonly #outcomes: Uint8Array;
  #next = 0;

  constructor(size: number) {
    this.#outcomes = new Uint8Array(size);
  }

  add(hasFailed: boolean): void {
    this.failures += Number(hasFailed) - (this.#outcomes[this.#next] ?? 0);
    this.#outcomes[this.#next] = Number(hasFailed);
    this.#next = (this.#next + 1) % this.#outcomes.length;
    this.calls = Math.min(this.calls + 1, this.#outcomes.length);
  }
}
