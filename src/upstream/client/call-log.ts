import { Readable } from 'node:stream';
import { messageOf } from '../../runtime/errors.ts';
import type { Logger } from '../../runtime/log.ts';
import { ServiceError } from './service-error.ts';
import type { CallLogLevel, Interceptor, ServiceResponse } from './types.ts';

const SECRET_NAME = /auth|cookie|token|secret|passw|key|credential|session|signature/i;
const MAX_BODY_LENGTH = 2000;

/** Logs one line for each call. The query is left out, and so are values whose names suggest a secret. */
export function logCalls(service: string, level: CallLogLevel, log: Logger): Interceptor {
  const details = ({ headers, body }: { headers: object; body?: unknown }) => ({
    headers: JSON.parse(JSON.stringify(headers, hideSecrets)) as object,
    ...(level === 'full' && { body: showBody(body) }),
  });
  return async (request, next) => {
    const startedAt = performance.now();
    const call = `${request.method} ${request.path.replace(/\?.*/s, '')}`;
    const fields = (response: ServiceResponse | undefined) => ({
      service,
      instance: response?.instance?.origin,
      status: response?.status,
      duration: Math.round(performance.now() - startedAt),
      ...(level !== 'basic' && { request: details(request), response: response && details(response) }),
    });
    try {
      const response = await next(request);
      log.info(fields(response), response.instance ? call : `${call} fell back`);
      return response;
    } catch (error) {
      const response = error instanceof ServiceError ? error.response : undefined;
      log.warn({ ...fields(response), reason: messageOf(error) }, `${call} failed`);
      throw error;
    }
  };
}

function hideSecrets(name: string, value: unknown): unknown {
  return SECRET_NAME.test(name) ? '(hidden)' : value;
}

function showBody(body: unknown): string | undefined {
  if (body === undefined) return undefined;
  if (body instanceof Readable) return '(a stream)';
  if (body instanceof Uint8Array) return `(${body.length} bytes)`;
  const value = body instanceof URLSearchParams ? Object.fromEntries(body) : body;
  return (typeof value === 'string' ? value : JSON.stringify(value, hideSecrets)).slice(0, MAX_BODY_LENGTH);
}
