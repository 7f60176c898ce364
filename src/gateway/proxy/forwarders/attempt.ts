import { Duplex, Readable } from 'node:stream';
import { Deadline } from '../../../runtime/deadline.ts';
import { isUnresolved } from '../../../runtime/host-names.ts';
import { pipedFrom } from '../../../runtime/internals/node-streams.ts';
import type { Cancellation } from '../../../upstream/cancellation.ts';
import { UnansweredUpload, UpstreamFailure } from '../../../upstream/failure.ts';
import { ownConnectFailure, ownTransferFailure, unresolvedFailure } from '../../../upstream/own-trouble.ts';
import { isEventStream, stallFailure } from '../../../upstream/stall.ts';
import type { HeaderList } from '../../http/header-list.ts';
import { originHeaders } from '../../http/headers.ts';
import { BODY_BUFFER_SIZE, type BodySource, OriginBody } from '../../http/origin-body.ts';
import { afterReads } from '../../http/turn.ts';
import { hasNoBody, unknownCoding } from './answer-rules.ts';
import { isHangUp } from './early-answer.ts';
import type { ForwardOptions, OriginResponse, OutgoingRequest } from './forwarder.ts';
import { type Pool, retire } from './pools.ts';

/** Hints go out with no back-pressure, so an origin may not send them without end. */
const MAX_EARLY_HINTS = 8;

type Phase = 'connecting' | 'waiting' | 'receiving' | 'over';

/**
 * One request to one origin: its deadlines, its failures and the handing over of its response.
 * A subclass moves the bytes, and reports each step here.
 */
export abstract class Attempt<P extends Pool> implements BodySource {
  protected readonly pool: P;
  protected readonly request: OutgoingRequest;
  protected phase: Phase = 'connecting';
  readonly #options: ForwardOptions;
  readonly #deadline = new Deadline(this);
  #resolve!: (response: OriginResponse) => void;
  #reject!: (error: Error) => void;
  /** Held from its headers until the bytes that came with them have been parsed. */
  #response: OriginResponse | undefined;
  #allHeaders: HeaderList | undefined;
  #chunks: Buffer[] = [];
  #stream: OriginBody | undefined;
  #earlyHints = 0;
  #stallTimeout = Infinity;
  /** Whether the body's reader has all that it can take. */
  #isPaused = false;

  constructor(pool: P, request: OutgoingRequest, options: ForwardOptions) {
    this.pool = pool;
    this.request = request;
    this.#options = options;
  }

  protected abstract dispatch(): void;
  /** Asks for more of the body, after `receiveData` returned false. */
  protected abstract resume(): void;
  protected abstract disconnect(): void;

  run(cancellation: Cancellation): Promise<OriginResponse> {
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      const { body } = this.request;
      const upload = body instanceof Readable ? body : undefined;
      const reason = cancellation.reason ?? upload?.errored;
      if (reason) return reject(reason);
      cancellation.onCancel = this.abort;
      upload?.on('error', this.abort);
      this.#deadline.start(this.#options.connectTimeout);
      try {
        this.dispatch();
      } catch (error) {
        this.abort(error as Error);
      }
    });
  }

  /** Ends the attempt. The caller gets `error` as it is, from the promise or from the body. */
  protected readonly abort = (error: Error): void => {
    if (this.phase === 'over') return;
    this.#end();
    this.#response = undefined;
    this.disconnect();
    if (this.#stream) destroyTransforms(this.#stream.destroy(error));
    else this.#reject(error);
  };

  onDeadline(): void {
    const { connectTimeout, timeout } = this.#options;
    if (this.phase === 'receiving') this.abort(stallFailure(this.#stallTimeout));
    else if (this.phase === 'waiting')
      this.abort(new UpstreamFailure('timeout', `The origin did not answer within ${timeout} ms`));
    else if (isUnresolved(this.pool.origin.href)) this.abort(unresolvedFailure());
    else
      this.abort(
        new UpstreamFailure('connect-timeout', `No connection to the origin within ${connectTimeout} ms`),
      );
  }

  onWanted(): void {
    if (this.phase === 'over') return;
    if (this.#isPaused) this.#timeBody(false);
    this.resume();
  }

  onDropped(): void {
    if (this.phase !== 'over') this.abort(new UpstreamFailure('cancelled', 'The body was dropped'));
  }

  protected connected(): void {
    if (this.phase !== 'connecting') return;
    this.phase = 'waiting';
    const { body } = this.request;
    if (body instanceof Readable) this.#timeUpload(body);
    else this.#deadline.start(this.#options.timeout);
  }

  /** `answered` tells whether any byte of a response came. */
  protected connectionFailed(cause: Error, answered: boolean): void {
    if (this.phase === 'over') return;
    const own =
      this.phase === 'connecting' ? ownConnectFailure(cause, this.#deadline) : ownTransferFailure(cause);
    if (own) {
      this.abort(own);
    } else if (this.phase === 'connecting') {
      // A new pool reads the CA file again, which may be what mends a failed handshake.
      if (this.#options.tls.ca !== undefined) retire(this.pool);
      this.abort(new UpstreamFailure('refused', 'Could not connect to the origin', cause));
    } else if (answered || !isHangUp(cause)) {
      this.abort(new UpstreamFailure('broken', "The origin's answer was invalid or cut short", cause));
    } else {
      // The idle connections are older than this one, so a resend would fare no better on them.
      this.pool.closeIdle();
      const Failure = isLargeUpload(this.request) ? UnansweredUpload : UpstreamFailure;
      this.abort(new Failure('closed', 'The origin closed the connection without answering', cause));
    }
  }

  /** A 1xx answer. */
  protected receiveInterim(status: number, headers: HeaderList): void {
    if (status === 103 && this.phase === 'waiting' && this.#earlyHints++ < MAX_EARLY_HINTS)
      this.request.listener?.onEarlyHints(originHeaders(headers));
  }

  /** Takes all of the headers. Unless the body then ends at once, `handOverStream` must follow. */
  protected receiveHead(status: number, headers: HeaderList): void {
    const isEmpty = hasNoBody(status, this.request.method);
    const coding = isEmpty ? undefined : unknownCoding(headers);
    if (coding !== undefined)
      return this.connectionFailed(new Error(`Transfer-Encoding "${coding}" is not supported`), true);
    this.phase = 'receiving';
    this.#deadline.stop();
    const response = { status, headers: originHeaders(headers), body: null };
    if (isEmpty) return this.#resolve(response);
    this.#response = response;
    this.#allHeaders = headers;
  }

  /** Gives the caller the response with a stream for its body, unless the caller has it already. */
  protected handOverStream(): void {
    if (!this.#response) return;
    const stream = (this.#stream = new OriginBody(this, this.#allHeaders?.get('trailer')));
    for (const chunk of this.#chunks.splice(0)) stream.add(chunk);
    if (this.#options.stallTimeout !== Infinity && !isEventStream(this.#response.headers.get('content-type')))
      this.#stallTimeout = this.#options.stallTimeout;
    this.#timeBody(false);
    this.#handOver(stream);
  }

  /** Returns false to ask for a pause. Borrowed bytes are valid only during the call. */
  protected receiveData(chunk: Buffer, ownership: 'owned' | 'borrowed' = 'owned'): boolean {
    if (!this.#stream) {
      this.#chunks.push(ownership === 'owned' ? chunk : Buffer.from(chunk));
      return true;
    }
    try {
      const wantsMore = ownership === 'owned' ? this.#stream.add(chunk) : this.#stream.addBorrowed(chunk);
      this.#timeBody(!wantsMore);
      return wantsMore;
    } catch (error) {
      // A filter's listener threw, so those after it, the client's among them, have missed this piece.
      this.abort(error as Error);
      return false;
    }
  }

  protected receiveEnd(trailers?: HeaderList): void {
    this.#end();
    const passed = trailers?.lines.length ? originHeaders(trailers) : undefined;
    if (passed) this.handOverStream();
    this.#stream?.finish(passed);
    const chunks = this.#chunks;
    this.#handOver(chunks.length > 1 ? Buffer.concat(chunks) : (chunks[0] ?? null));
  }

  protected receiveTunnel(response: OriginResponse): void {
    this.#end();
    this.#resolve(response);
  }

  #end(): void {
    this.phase = 'over';
    this.#deadline.stop();
  }

  #handOver(body: OriginResponse['body']): void {
    const response = this.#response;
    if (!response) return;
    this.#response = undefined;
    response.body = body;
    // A stream needs its reader before its next bytes are read, or they would have to be copied.
    if (this.#stream) this.#resolve(response);
    else void afterReads().then(() => this.#resolve(response));
  }

  /** The clock runs only while the origin is the one being waited for, not during a slow upload. */
  #timeUpload(body: Readable): void {
    const update = (): void => {
      if (this.phase !== 'waiting') return this.#timeBody(this.#isPaused);
      if (isAwaited(body)) this.#deadline.stop();
      else this.#deadline.start(this.#options.timeout);
    };
    body.on('pause', update).on('resume', update).on('end', update);
    update();
  }

  /** Nor does it run while the client is slow to read, or still owes the origin some of an upload. */
  #timeBody(isPaused: boolean): void {
    if (this.#stallTimeout === Infinity || this.phase !== 'receiving') return;
    this.#isPaused = isPaused;
    if (isPaused || isAwaited(this.request.body)) this.#deadline.stop();
    else this.#deadline.start(this.#stallTimeout);
  }
}

/** One that the origin may have hung up on before it had all come. */
function isLargeUpload({ body, headers }: OutgoingRequest): boolean {
  if (body instanceof Readable && !body.readableEnded) return true;
  return body !== null && Number(headers.get('content-length')) > BODY_BUFFER_SIZE;
}

/** Whether the origin is ready for more of an upload than the client has sent. */
function isAwaited(body: OutgoingRequest['body']): boolean {
  return body instanceof Readable && body.readableFlowing === true && !body.readableEnded;
}

/** `pipe` passes no errors on, so a client would wait for ever on what a filter piped the body through. */
function destroyTransforms(source: Readable): void {
  for (const next of pipedFrom(source)) {
    if (next instanceof Duplex && !next.destroyed) destroyTransforms(next.destroy());
  }
}
