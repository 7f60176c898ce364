import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { codeOf } from '../../runtime/errors.ts';
import type { Cancellation } from '../cancellation.ts';
import { UpstreamFailure } from '../failure.ts';
import type { ServiceSettings } from '../settings.ts';

export interface RawResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: Readable;
}

type Timeouts = Pick<ServiceSettings, 'timeout' | 'connectTimeout'>;
type Controller = Dispatcher.DispatchController;

const CALLER_FAULTS = ['UND_ERR_INVALID_ARG', 'UND_ERR_NOT_SUPPORTED', 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH'];
const HANG_UPS = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const TIMEOUTS = ['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT'];

/** One request to one instance. Unlike undici's `request`, it knows whether anything was sent. */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #timeouts: Timeouts;
  #resolve!: (response: RawResponse) => void;
  #reject!: (error: Error) => void;
  #timer: NodeJS.Timeout | undefined;
  #controller: Controller | undefined;
  #upload: Readable | undefined;
  #body: Readable | undefined;
  #bytesLeft = NaN;
  #failure: Error | undefined;
  #isWhole = false;

  constructor(timeouts: Timeouts) {
    this.#timeouts = timeouts;
  }

  run(dispatcher: Dispatcher, options: Dispatcher.DispatchOptions, cancellation: Cancellation) {
    return new Promise<RawResponse>((resolve, reject) => {
      if (cancellation.reason) return reject(cancellation.reason);
      this.#resolve = resolve;
      this.#reject = reject;
      cancellation.onCancel = this.#abort;
      if (options.body instanceof Readable) this.#upload = options.body.on('error', this.#abort);
      const { connectTimeout, timeout } = this.#timeouts;
      this.#failAfter(connectTimeout, 'connect-timeout', 'No connection to the service');
      // undici's timer is coarse, but it does not count the time that an upload takes.
      const headersTimeout = this.#upload && timeout !== Infinity ? timeout : 0;
      dispatcher.dispatch({ ...options, headersTimeout }, this);
    });
  }

  onRequestStart(controller: Controller): void {
    if (this.#failure) return controller.abort(this.#failure);
    this.#controller = controller;
    this.#failAfter(
      this.#upload ? Infinity : this.#timeouts.timeout,
      'timeout',
      'The service did not answer',
    );
  }

  onResponseStart(controller: Controller, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    clearTimeout(this.#timer);
    this.#bytesLeft = Number(headers['content-length']);
    const body = new Readable({
      read: () => controller.resume(),
      destroy: (error, done) => {
        this.#abort(error ?? new UpstreamFailure('cancelled', 'The body was dropped'));
        done(error);
      },
    });
    // It may break before anyone reads it. Readers then find the error in `errored`.
    this.#body = body.on('error', () => {});
    this.#resolve({ status, headers, body });
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    this.#bytesLeft -= chunk.length;
    // Paused on the last byte, undici would take an orderly close for a broken answer.
    if (!this.#body?.push(chunk) && this.#bytesLeft !== 0) controller.pause();
  }

  onResponseEnd(): void {
    this.#isWhole = true;
    this.#body?.push(null);
  }

  onResponseError(_controller: Controller, error: Error): void {
    this.#abort(this.#explain(error));
  }

  readonly #abort = (error: Error): void => {
    if (this.#failure || this.#isWhole) return;
    this.#failure = error;
    clearTimeout(this.#timer);
    this.#controller?.abort(error);
    this.#body?.destroy(error);
    this.#reject(error);
  };

  #failAfter(delay: number, kind: 'timeout' | 'connect-timeout', what: string): void {
    clearTimeout(this.#timer);
    if (delay === Infinity) return;
    this.#timer = setTimeout(
      () => this.#abort(new UpstreamFailure(kind, `${what} within ${delay} ms`)),
      delay,
    );
  }

  #explain(error: Error): Error {
    const code = codeOf(error) ?? '';
    if (CALLER_FAULTS.includes(code)) return error;
    if (!this.#controller) return new UpstreamFailure('refused', 'Could not connect to the service', error);
    if (TIMEOUTS.includes(code))
      return new UpstreamFailure('timeout', `The service was silent for ${this.#timeouts.timeout} ms`, error);
    if (!this.#body && HANG_UPS.includes(code))
      return new UpstreamFailure('closed', 'The service closed the connection without answering', error);
    return new UpstreamFailure('broken', "The service's answer was invalid or cut short", error);
  }
}
