/** How long a manager may be silent before the others go on without it. */
const LEASE = 8000;
export const BEAT_INTERVAL = 1000;

/**
 * Tells who is alive from counters that their owners keep raising. It goes by this process's own clock,
 * so machines need not agree on the time.
 */
export class Pulses {
  #seen = new Map<string, { beat: number; at: number }>();

  /** Takes the present counters, and gives those that have stood still for a whole lease. */
  silent<Row extends { id: string; beat: number }>(rows: Row[]): Row[] {
    const now = performance.now();
    const earlier = this.#seen;
    this.#seen = new Map();
    return rows.filter(({ id, beat }) => {
      const last = earlier.get(id);
      const at = last?.beat === beat ? last.at : now;
      this.#seen.set(id, { beat, at });
      return now - at > LEASE;
    });
  }
}
