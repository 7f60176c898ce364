import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Dispatcher } from 'undici';
import type { Instance, InstanceSource } from '../../discovery/instance.ts';
import type { Logger } from '../../runtime/log.ts';
import type { UpstreamFailure } from '../failure.ts';
import type { SettingsOverrides } from '../settings.ts';

type QueryValue = string | number | boolean | null | undefined;

/** A list repeats its key. Null and undefined are left out. */
export type Query = Record<string, QueryValue | readonly QueryValue[]>;

/** What a response's body becomes for each `responseType`. Without one, its content type decides. */
export interface BodyTypes {
  json: unknown;
  text: string;
  binary: Buffer;
  stream: Readable;
}

/** What may differ from call to call. */
export interface CallOptions {
  headers?: Record<string, string>;
  /** Calls this instance or origin and no other, whatever its status. It gets a breaker of its own. */
  instance?: Instance | string;
  /** To the response's headers, for each attempt, in milliseconds. */
  timeout?: number;
  retryable?: boolean;
  /** What the sticky rule hashes. */
  stickyKey?: string;
  /** Ends the call, or the stream that it gave. */
  signal?: AbortSignal;
  /** The name that the instance's certificate must have. */
  servername?: string;
  dispatcher?: Dispatcher;
}

export interface ServiceRequest<Body = unknown> extends CallOptions {
  /** Default GET. */
  method?: string;
  /** Already encoded. */
  path: string;
  query?: Query;
  /** Text, bytes and a stream go as they are, URLSearchParams as a form, and anything else as JSON. */
  body?: unknown;
  responseType?: keyof BodyTypes;
  /** Statuses besides 2xx that give a response instead of a ServiceError. */
  accepts?: readonly number[] | 'all';
  /** Gives the body when the service cannot. It may throw the failure to decline. */
  fallback?: (failure: UpstreamFailure) => Body | Promise<Body>;
}

export interface ServiceResponse<Body = unknown> {
  status: number;
  headers: IncomingHttpHeaders;
  body: Body;
  /** Who answered. Absent for a fallback. */
  instance?: Instance;
}

/** A request as interceptors see it: header names are lower-case, and it is theirs to change. */
export type PreparedRequest = ServiceRequest & { method: string; headers: Record<string, string> };

/** Runs around a whole call, retries included. */
export type Interceptor = (
  request: PreparedRequest,
  next: (request: PreparedRequest) => Promise<ServiceResponse>,
) => Promise<ServiceResponse>;

/** Feign's levels. */
export type CallLogLevel = 'none' | 'basic' | 'headers' | 'full';

export interface ServiceClientOptions {
  serviceId: string;
  /** Where instances come from, unless `settings.instances` or each call names them. */
  source?: InstanceSource;
  /** Timeouts, retries, balancing and the breaker, as under `services:` in routes.yml. */
  settings?: SettingsOverrides;
  /** Goes before every path. */
  basePath?: string;
  headers?: Record<string, string>;
  /** The first is the outermost. */
  interceptors?: readonly Interceptor[];
  /** Sends bodies of at least this many bytes with gzip. Responses are always unpacked. */
  compressFrom?: number;
  /** In bytes, unpacked, for all but streams. Default 32 MB. */
  maxResponseSize?: number;
  /** For https: `ca`, `cert`, `key`, `servername`, `checkServerIdentity` and the like. */
  tls?: ConnectionOptions;
  /** Carries the requests in place of the client's own, so `tls` has no effect. It is yours to close. */
  dispatcher?: Dispatcher;
  log?: Logger;
  /** Default none. Queries and whatever is named like a secret are hidden, but a text body is shown as it is. */
  logLevel?: CallLogLevel;
}
