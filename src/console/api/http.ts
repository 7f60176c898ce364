/** A refusal, or with status 0 a gateway that did not answer. */
export class ApiError extends Error {
  override name = 'ApiError';
  readonly status: number;
  /** The answer's JSON, which may say more than `message`. */
  readonly body: Record<string, unknown>;

  constructor(status: number, message: string, body: Record<string, unknown> = {}) {
    super(message);
    this.status = status;
    this.body = body;
  }
}

export interface CallOptions extends Omit<RequestInit, 'headers'> {
  headers?: Record<string, string>;
  json?: unknown;
}

/** `fetch`, which throws an ApiError unless the answer is a success. */
export async function send(url: string, { json, headers, ...options }: CallOptions): Promise<Response> {
  const init =
    json === undefined
      ? { ...options, headers }
      : {
          ...options,
          headers: { 'content-type': 'application/json', ...headers },
          body: JSON.stringify(json),
        };
  const response = await fetch(url, init).catch((error: unknown) => {
    throw options.signal?.aborted ? error : new ApiError(0, 'The gateway did not answer');
  });
  if (response.ok) return response;
  const body = ((await response.json().catch(() => null)) ?? {}) as Record<string, unknown>;
  const message = typeof body.message === 'string' ? body.message : `The gateway answered ${response.status}`;
  throw new ApiError(response.status, message, body);
}

export function hasStatus(error: unknown, status: number): error is ApiError {
  return error instanceof ApiError && error.status === status;
}
