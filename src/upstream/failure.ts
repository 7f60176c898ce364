const STATUSES = {
  /** No connection could be made, so nothing was sent. */
  refused: 502,
  /** No connection was made in time, so nothing was sent. */
  'connect-timeout': 504,
  /** The origin closed or reset the connection before any answer. */
  closed: 502,
  /** The origin's answer was not valid HTTP, or ended early. */
  broken: 502,
  timeout: 504,
  'no-instance': 503,
  /** The caller went away. The status is nginx's, and only ever reaches logs. */
  cancelled: 499,
} as const;

export type FailureKind = keyof typeof STATUSES;

/** Why a call got no answer. The status, retries, breakers and logs all read this one value. */
export class UpstreamFailure extends Error {
  override name = 'UpstreamFailure';
  readonly kind: FailureKind;

  /** `message` reaches clients, so addresses and other details belong in `cause`. */
  constructor(kind: FailureKind, message: string, cause?: unknown) {
    // Failures come in floods, and a stack would cost more than the rest of the answer.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message, { cause });
    Error.stackTraceLimit = stackTraceLimit;
    this.kind = kind;
  }

  get status(): number {
    return STATUSES[this.kind];
  }

  /** Whether the origin may have received the request. */
  get sent(): boolean {
    return this.kind !== 'refused' && this.kind !== 'connect-timeout' && this.kind !== 'no-instance';
  }
}
