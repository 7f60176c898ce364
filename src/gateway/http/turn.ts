// A turn of the event loop has three steps: it reads the sockets that are ready, does the work that their bytes
// brought, and writes. Each call to the kernel leaves the processor's caches cold, so the same code is much
// faster for many requests in a row than between two such calls. Writes in a row also find their reader awake.

/** Work that goes on together cannot be shed one by one, so this bounds how long a slow filter holds a turn. */
export const MAX_TOGETHER = 32;

/** Those who wait for this turn's reads. */
let group: { size: number; begun: Promise<void>; begin: () => void } | undefined;
const dueBatches: { flush(): void }[] = [];
let plannedWrites = 0;

/** Resolves when this turn has read its sockets, or when enough others wait too. */
export function afterReads(): Promise<void> {
  if (!group) {
    let begin!: () => void;
    group = { size: 0, begun: new Promise((resolve) => (begin = resolve)), begin };
    setImmediate(beginWork);
    // If the work were left to ask for them, its writes would come a whole turn later.
    planWrites();
  }
  const { begun } = group;
  if (++group.size === MAX_TOGETHER) beginWork();
  return begun;
}

function beginWork(): void {
  group?.begin();
  group = undefined;
}

/** Writes that go out together, as the last step of this turn. */
export class WriteBatch<Item> {
  readonly #write: (items: Item[]) => void;
  #items: Item[] = [];

  constructor(write: (items: Item[]) => void) {
    this.#write = write;
  }

  add(item: Item): void {
    if (this.#items.push(item) === 1) dueBatches.push(this);
    if (plannedWrites === 0) planWrites();
  }

  flush(): void {
    const items = this.#items;
    this.#items = [];
    this.#write(items);
  }
}

function planWrites(): void {
  plannedWrites++;
  setImmediate(writeAll);
}

function writeAll(): void {
  plannedWrites--;
  try {
    for (let batch; (batch = dueBatches.shift());) batch.flush();
  } finally {
    // One batch's throw must not strand the others.
    if (dueBatches.length > 0) planWrites();
  }
}
