// gRPC's headers, as doc/PROTOCOL-HTTP2.md in its repository has them.
import type { IncomingMessage } from 'node:http';

const CODES = {
  UNKNOWN: 2,
  INVALID_ARGUMENT: 3,
  DEADLINE_EXCEEDED: 4,
  PERMISSION_DENIED: 7,
  RESOURCE_EXHAUSTED: 8,
  UNIMPLEMENTED: 12,
  INTERNAL: 13,
  UNAVAILABLE: 14,
  UNAUTHENTICATED: 16,
};

const BY_HTTP_STATUS: Record<number, keyof typeof CODES> = {
  400: 'INTERNAL',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  404: 'UNIMPLEMENTED',
  405: 'UNIMPLEMENTED',
  408: 'DEADLINE_EXCEEDED',
  413: 'RESOURCE_EXHAUSTED',
  422: 'INVALID_ARGUMENT',
  429: 'RESOURCE_EXHAUSTED',
  431: 'RESOURCE_EXHAUSTED',
  500: 'INTERNAL',
  501: 'UNIMPLEMENTED',
  502: 'UNAVAILABLE',
  503: 'UNAVAILABLE',
  504: 'DEADLINE_EXCEEDED',
};

const MILLISECONDS: Record<string, number> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
/** Clients limit the size of headers. */
const MAX_MESSAGE_BYTES = 1024;

/** gRPC-Web is not: it has its status in the body, and passes as plain HTTP. */
export function isGrpc(contentType: unknown): boolean {
  return typeof contentType === 'string' && /^application\/grpc($|[+;])/i.test(contentType);
}

export function isGrpcCall(req: IncomingMessage): boolean {
  return req.httpVersionMajor === 2 && isGrpc(req.headers['content-type']);
}

/** The fields that tell a gRPC client what this HTTP status and message would. */
export function statusFields(httpStatus: number, message: string): Record<string, string> {
  const bytes = Buffer.from(message).subarray(0, MAX_MESSAGE_BYTES).toString('latin1');
  const escape = (byte: string) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return {
    'grpc-status': String(CODES[BY_HTTP_STATUS[httpStatus] ?? 'UNKNOWN']),
    'grpc-message': bytes.trim().replace(/[^ -$&-~]/g, escape),
  };
}

/** `grpc-timeout` in milliseconds, if it is valid. */
export function parseTimeout(value: string): number | undefined {
  const [, amount, unit = ''] = /^(\d{1,8})([HMSmun])$/.exec(value) ?? [];
  return amount === undefined ? undefined : Math.ceil(Number(amount) * (MILLISECONDS[unit] as number));
}
