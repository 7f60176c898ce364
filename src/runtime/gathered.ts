/** A piece costs about 100 bytes of heap, and a sender can make each byte a piece. */
const MAX_LOOSE = 256;

/** Gathers the pieces of a body, in little more memory than its bytes. */
export class Gathered {
  size = 0;
  readonly #joined: Buffer[] = [];
  readonly #loose: Buffer[] = [];

  add(piece: Buffer): void {
    this.size += piece.length;
    if (this.#loose.push(piece) === MAX_LOOSE) this.#joined.push(Buffer.concat(this.#loose.splice(0)));
  }

  bytes(): Buffer {
    return Buffer.concat([...this.#joined, ...this.#loose]);
  }
}
