import type { Context } from 'koa';
import type { z } from 'zod';
import type { Admin, AdminRole } from '../../../auth/admin-tokens.ts';

/** The names after `:` in a path, and after `*` for a last part that may hold slashes. */
type ParamName<Path extends string> = Path extends `${infer Head}/${infer Tail}`
  ? ParamName<Head> | ParamName<Tail>
  : Path extends `${':' | '*'}${infer Name}`
    ? Name
    : never;

export interface Call<Path extends string = string, Query = unknown, Body = unknown> {
  params: Record<ParamName<Path>, string>;
  query: Query;
  body: Body;
  admin: Admin;
  /** The `If-Match` header, to hand to whatever changes or releases a draft. */
  ifMatch: string | undefined;
  /** Adds a few words to the call's audit entry. Bodies are never recorded, as they hold secrets. */
  note: (detail: string) => void;
  ctx: Context;
}

/** One entry of the admin API. Its route, token check, audit entry and OpenAPI description come from it. */
export interface Operation<Path extends string = string, Query = unknown, Body = unknown> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: Path;
  /** Calls that need `admin` are audited. */
  role: AdminRole;
  /** Imperative, such as "Create a group". It is also the audit log's action. */
  summary: string;
  query?: z.ZodType<Query>;
  /** A JSON body. */
  body?: z.ZodType<Body>;
  /** The shape of a JSON answer, for the OpenAPI description. */
  answer?: z.ZodType;
  /** In bytes. Default 1 MB. */
  maxBodySize?: number;
  /** The request's or the answer's body is plain bytes, which the handler reads or returns. */
  bytes?: 'request' | 'response';
  /** Whether it heeds `If-Match`. */
  conditional?: boolean;
  /** Of a success. Default 200. */
  status?: 200 | 201 | 202 | 204;
  /** Returns the answer's body. Refuses by throwing an `HttpError` or a `ProblemError`. */
  handle(call: Call<Path, Query, Body>): unknown;
}

/** Infers the types that the handler gets. */
export function operation<Path extends string, Query = undefined, Body = undefined>(
  entry: Operation<Path, Query, Body>,
): Operation {
  return entry;
}
