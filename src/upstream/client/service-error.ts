import type { ServiceResponse } from './types.ts';

/** The service answered, but with a status or a body that the caller cannot use. */
export class ServiceError extends Error {
  override name = 'ServiceError';
  readonly status: number;
  /** Parsed, if it was JSON. */
  readonly body: unknown;
  readonly response: ServiceResponse;

  constructor(message: string, response: ServiceResponse) {
    super(message);
    this.status = response.status;
    this.body = response.body;
    this.response = response;
  }
}
