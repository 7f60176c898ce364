import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { freeBuffer } from '../../../../runtime/free-buffer.ts';
import { isUnseen } from '../../../listener/request-body.ts';

/** Writes a streamed request body, with its length or in chunks, as fast as the origin takes it. */
export class Upload {
  /** The first bytes that were sent. */
  start: Buffer | undefined;
  readonly #body: Readable;
  readonly #socket: Socket;
  readonly #fail: (error: Error) => void;
  /** Undefined for a body in chunks. */
  #left: number | undefined;
  #hasEnded = false;

  constructor(body: Readable, length: number | undefined, socket: Socket, fail: (error: Error) => void) {
    this.#body = body;
    this.#left = length;
    this.#socket = socket;
    this.#fail = fail;
  }

  begin(): void {
    const body = this.#body;
    this.#socket.on('drain', this.#onDrain);
    if (body.readableEnded) this.#onEnd();
    else if (body.destroyed) this.#onClose();
    else body.on('data', this.#onData).on('end', this.#onEnd).on('close', this.#onClose).resume();
  }

  /** Whether the socket has been given the whole body. */
  get isWhole(): boolean {
    return this.#hasEnded || this.#left === 0;
  }

  /** Lets go of the socket. An upload that was begun cannot go anywhere else, so its rest is dropped. */
  stop(): void {
    this.#socket.off('drain', this.#onDrain);
    this.#body.off('data', this.#onData).off('end', this.#onEnd).off('close', this.#onClose);
    if (this.isWhole) this.#body.resume();
    else this.#body.destroy();
  }

  readonly #onData = (data: unknown): void => {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    if (!(bytes instanceof Uint8Array))
      return this.#fail(new TypeError("The request's body gave something other than bytes or text"));
    // An empty chunk would end the body.
    if (bytes.length === 0) return;
    this.start ??= Buffer.from(bytes.subarray(0, 64));
    const socket = this.#socket;
    if (this.#left === undefined) {
      socket.cork();
      socket.write(`${bytes.length.toString(16)}\r\n`, 'latin1');
      this.#write(bytes);
      socket.write('\r\n', 'latin1');
      socket.uncork();
    } else {
      if (bytes.length > this.#left) return this.#fail(wrongLength());
      this.#left -= bytes.length;
      this.#write(bytes);
    }
    if (socket.writableNeedDrain && socket.writableLength > 0) this.#body.pause();
  };

  /** Left to the collector, an upload's pieces would pile up and double its cost. */
  #write(bytes: Uint8Array): void {
    const socket = this.#socket;
    if (!isUnseen(this.#body, bytes)) return void socket.write(bytes);
    socket.write(bytes, (error) => {
      // A write that was cut short may not have let go of its bytes.
      if (!error && !socket.destroyed) freeBuffer(bytes);
    });
  }

  readonly #onDrain = (): void => void this.#body.resume();

  readonly #onEnd = (): void => {
    if (this.#left) return this.#fail(wrongLength());
    if (this.#left === undefined) this.#socket.write('0\r\n\r\n', 'latin1');
    this.#hasEnded = true;
  };

  readonly #onClose = (): void => {
    if (!this.#hasEnded) this.#fail(new Error("The request's body was destroyed before its end"));
  };
}

function wrongLength(): Error {
  return new Error("The request's body does not have the length that its Content-Length states");
}
