import { Readable } from 'node:stream';
import { HeaderList } from '../../../http/header-list.ts';
import { BODY_BUFFER_SIZE } from '../../../http/origin-body.ts';
import { WriteBatch } from '../../../http/turn.ts';
import { Attempt } from '../attempt.ts';
import type { Forwarder } from '../forwarder.ts';
import { Pools } from '../pools.ts';
import { mayPassForRequest } from '../unread-body.ts';
import type { Connection, ConnectionUser } from './connection.ts';
import { Http1Pool } from './pool.ts';
import { type RequestHead, requestHead } from './request-head.ts';
import type { ResponseHead } from './response-head.ts';
import { ResponseParser } from './response-parser.ts';
import { Upload } from './upload.ts';

/** Up to this size, joining the body to the head is cheaper than a vectored write. */
const JOINED_SIZE = 2048;

/** The gateway's own HTTP/1.1 client. It carries everything but upgrades. */
export function createHttp1Forwarder(): Forwarder {
  const pools = new Pools((origin, options) => new Http1Pool(origin, options));
  return {
    send: (origin, request, options, cancellation) =>
      new Http1Attempt(pools.get(origin, options), request, options).run(cancellation),
    close: () => Promise.resolve(pools.close()),
  };
}

/** A connection that the origin has closed, or has sent stray bytes on, is known by the time of a turn's writes. */
const unsent = new WriteBatch<Http1Attempt>((attempts) => {
  const now = performance.now();
  for (const attempt of attempts) attempt.send(now);
});

class Http1Attempt extends Attempt<Http1Pool> implements ConnectionUser {
  readonly #parser = new ResponseParser(this.request.method);
  #head!: RequestHead;
  #connection: Connection | undefined;
  #upload: Upload | undefined;
  #isAnswered = false;
  #isPaused = false;

  protected dispatch(): void {
    this.#head = requestHead(this.request, this.pool.host);
    unsent.add(this);
  }

  send(now: number): void {
    if (this.phase === 'over') return;
    try {
      this.#connection = this.pool.takeIdle(this, now);
      if (this.#connection) this.onConnect();
      else this.#connection = this.pool.open(this);
    } catch (error) {
      this.abort(error as Error);
    }
  }

  onConnect(): void {
    const { socket } = this.#connection as Connection;
    const { text, length } = this.#head;
    const { body } = this.request;
    if (body instanceof Readable) {
      socket.write(text, 'latin1');
      this.#upload = new Upload(body, length, socket, this.abort);
      this.#upload.begin();
    } else if (body && body.length > JOINED_SIZE) {
      socket.cork();
      socket.write(text, 'latin1');
      socket.write(body);
      socket.uncork();
    } else {
      socket.write(body ? text + body.toString('latin1') : text, 'latin1');
    }
    this.connected();
  }

  onBytes(bytes: Buffer): void {
    const parser = this.#parser;
    this.#isAnswered = true;
    let data: Buffer | undefined;
    try {
      data = parser.read(bytes);
    } catch (error) {
      return this.connectionFailed(error as Error, true);
    }
    const { interim, head } = parser;
    if (interim)
      for (const { status, lines } of interim.splice(0)) this.receiveInterim(status, new HeaderList(lines));
    if (!head) return;
    if (this.phase === 'waiting') this.receiveHead(head.status, new HeaderList(head.lines));
    if (this.phase === 'over') return;
    if (!parser.isDone || (data && data.length > BODY_BUFFER_SIZE)) this.handOverStream();
    const wantsMore = !data || this.receiveData(data, 'borrowed');
    if (parser.isDone) this.#finish(head);
    else if (!wantsMore) this.#pause();
  }

  onClose(error: Error | undefined): void {
    if (!error && this.#parser.endsAtClose) return this.#finish(this.#parser.head as ResponseHead);
    const cause = error ?? Object.assign(new Error('The origin hung up'), { code: 'ECONNRESET' });
    this.connectionFailed(cause, this.#isAnswered);
  }

  protected resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#connection?.socket.resume();
  }

  protected disconnect(): void {
    this.#upload?.stop();
    this.#connection?.close();
    this.#connection = undefined;
  }

  #pause(): void {
    this.#isPaused = true;
    this.#connection?.socket.pause();
  }

  #finish({ status, keptFor }: ResponseHead): void {
    const connection = this.#connection;
    // Whoever read the last bytes has dropped the body.
    if (!connection) return;
    if (this.#isInStep(connection)) {
      // An idle connection reads on, to see the origin close it.
      this.resume();
      this.#upload?.stop();
      this.#connection = undefined;
      // A faulty origin sends the body that these answers describe.
      this.pool.release(connection, keptFor, status === 304 || this.request.method === 'HEAD');
    } else {
      this.disconnect();
    }
    const { trailers } = this.#parser;
    this.receiveEnd(trailers && new HeaderList(trailers));
  }

  /** Whether both sides agree that the next bytes on the connection begin a new request and its answer. */
  #isInStep({ socket }: Connection): boolean {
    if (this.#parser.hasStrayBytes || this.#head.closes) return false;
    const { method, body } = this.request;
    if (body === null) return true;
    if (socket.writableLength > 0 || this.#upload?.isWhole === false) return false;
    const start = body instanceof Readable ? this.#upload?.start : body;
    return !start || !mayPassForRequest(method, start, start.length === this.#head.length);
  }
}
