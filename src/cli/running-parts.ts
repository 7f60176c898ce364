interface Part {
  close(): Promise<void>;
}

/** Stops parts once, the last started first, so that each can use the earlier ones until it is done. */
export class RunningParts {
  /** Settles once they have all stopped. */
  readonly closed: Promise<void>;
  readonly #parts: Part[] = [];
  #begin = () => {};

  constructor() {
    this.closed = new Promise<void>((resolve) => (this.#begin = resolve)).then(async () => {
      for (const part of this.#parts.toReversed()) await part.close();
    });
  }

  add<Started extends Part>(part: Started): Started {
    this.#parts.push(part);
    return part;
  }

  close(): Promise<void> {
    this.#begin();
    return this.closed;
  }
}
