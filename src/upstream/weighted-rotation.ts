/** Smooth weighted round-robin: weights 2 and 1 give a, b, a and never a long run of one. */
export class WeightedRotation<Item> {
  readonly #slots: { item: Item; weight: number; credit: number }[];

  constructor(items: readonly Item[], weightOf: (item: Item) => number) {
    this.#slots = items
      .map((item) => ({ item, weight: weightOf(item), credit: 0 }))
      .filter((s) => s.weight > 0);
  }

  next(): Item | undefined {
    let best = this.#slots[0];
    if (!best) return undefined;
    let total = 0;
    for (const slot of this.#slots) {
      slot.credit += slot.weight;
      total += slot.weight;
      if (slot.credit > best.credit) best = slot;
    }
    best.credit -= total;
    return best.item;
  }
}
