import { IncomingMessage, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { ServerConfig } from '../../config/model.ts';
import { Deadline } from '../../runtime/deadline.ts';
import { closeAfter } from '../../runtime/internals/node-http.ts';
import { readCapped } from '../../runtime/read-capped.ts';
import { UpstreamFailure } from '../../upstream/failure.ts';
import { hasBody } from '../http/framing.ts';

/** Smaller pieces cost less to collect than to free. */
const FREED_FROM = 16 * 1024;

/** A body that broke a limit. The fault is the sender's, and the message may be shown to them. */
class BodyError extends Error {
  override name = 'BodyError';
  readonly expose = true;
  readonly status: 408 | 413;

  constructor(status: 408 | 413, message: string) {
    super(message);
    this.status = status;
  }
}

/**
 * The request's body, held to the limits, or null if it has none. Call it once, and only when the
 * body is wanted: a client that expects `100 Continue` gets it now.
 */
export function clientBody(req: IncomingMessage, res: ServerResponse, config: ServerConfig): Readable | null {
  if (!hasBody(req)) return null;
  const body = new ClientBody(req, res, config);
  if (Number(req.headers['content-length']) > config.maxBodySize) body.destroy(tooLarge(config.maxBodySize));
  else if (req.destroyed) body.destroy(clientLeft());
  else if (expectsContinue(req)) res.writeContinue();
  return body;
}

/** The whole body, if it came with the headers, as small ones usually do. That spares it a stream. */
export function arrivedBody(req: IncomingMessage, config: ServerConfig): Buffer | undefined {
  const length = req.readableLength;
  if (length === 0 || length !== Number(req.headers['content-length']) || length > config.maxBodySize)
    return undefined;
  const body = req.read() as Buffer;
  req.resume();
  return body;
}

/** Whether `body`'s one reader may free this piece when it is done: no filter can have seen it. */
export function isUnseen(body: Readable, piece: Uint8Array): boolean {
  return body instanceof ClientBody && body.unseen.delete(piece) && hasOneReader(body);
}

/** Unlike the request itself, this can be destroyed without losing the connection for the answer. */
class ClientBody extends Readable {
  /** Large pieces that came straight from Node's parser. */
  readonly unseen = new WeakSet<Uint8Array>();
  readonly #req: IncomingMessage;
  readonly #res: ServerResponse;
  readonly #config: ServerConfig;
  readonly #stall = new Deadline(this);
  #size = 0;
  #started = false;
  /** From which byte on no filter can have seen the pieces. */
  #unseenFrom = Infinity;

  constructor(req: IncomingMessage, res: ServerResponse, config: ServerConfig) {
    super();
    this.#req = req;
    this.#res = res;
    this.#config = config;
    // It may fail before anyone reads it. Readers then find the error in `errored`.
    this.on('error', ignore);
    req.on('close', () => {
      if (!req.readableEnded) this.destroy(clientLeft());
    });
  }

  override _read(): void {
    this.#stall.start(this.#config.stallTimeout);
    if (!this.#started) this.#start();
    this.#req.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#stall.stop();
    // The rest is thrown away, as many clients read no answer until they have sent everything.
    if (!this.readableEnded) this.#req.off('data', this.#onData).resume();
    done(error);
  }

  onDeadline(): void {
    closeAfter(this.#res);
    this.destroy(new BodyError(408, `The request's body paused for over ${this.#config.stallTimeout} ms`));
  }

  #start(): void {
    const req = this.#req;
    this.#started = true;
    req.on('data', this.#onData).on('end', () => this.#onEnd());
    // HTTP/2's pieces are slices of one Buffer.
    if (!(req instanceof IncomingMessage) || !hasOneReader(req)) return;
    // A filter may have read the first bytes and put them back.
    this.#unseenFrom = req.readableLength;
    req.on('newListener', (name) => {
      if (name === 'data' || name === 'readable') this.#unseenFrom = Infinity;
    });
  }

  readonly #onData = (chunk: Buffer): void => {
    if (chunk.length >= FREED_FROM && this.#size >= this.#unseenFrom) this.unseen.add(chunk);
    this.#size += chunk.length;
    if (this.#size > this.#config.maxBodySize) return void this.destroy(tooLarge(this.#config.maxBodySize));
    this.#stall.stop();
    if (!this.push(chunk)) this.#req.pause();
  };

  #onEnd(): void {
    this.#stall.stop();
    // Node.js ends an HTTP/2 request that the client has reset as if it were whole.
    if (this.#req.aborted) this.destroy(clientLeft());
    else this.push(null);
  }
}

/** Collects a stream. Past `limit` bytes it is destroyed, and the error has status 413. */
export function readAll(stream: Readable, limit: number): Promise<Buffer> {
  return readCapped(stream, limit, { tooLarge });
}

/** Monitoring agents watch a stream by replacing its methods. */
function hasOneReader(stream: Readable): boolean {
  if (stream.listenerCount('data') > 1 || stream.listenerCount('readable') > 0) return false;
  return !['on', 'emit', 'push'].some((method) => Object.hasOwn(stream, method));
}

function expectsContinue(req: IncomingMessage): boolean {
  return req.headers.expect?.toLowerCase() === '100-continue' && req.httpVersion !== '1.0';
}

function tooLarge(limit: number): BodyError {
  return new BodyError(413, `The body is larger than the limit of ${limit} bytes`);
}

function clientLeft(): Error {
  return new UpstreamFailure('cancelled', 'The client left before it had sent its body');
}

function ignore(): void {}
