import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { FixedAnswer } from '../../config/model.ts';
import { FlatResponse } from '../http/flat-response.ts';
import { HeaderList, type HeaderValue } from '../http/header-list.ts';
import { setBodyAsIs } from '../request/bodies.ts';
import type { RequestContext } from '../request/exchange.ts';
import { droppedHeaders } from '../routing/route.ts';
import type { OriginResponse } from './forwarders/forwarder.ts';

/** An origin's answer, whose body may pass through any stream. */
export type PassedResponse = Omit<OriginResponse, 'body'> & { body: Buffer | Readable | null };

/** Makes an origin's answer the response, for post filters to see and change. */
export function adoptResponse(ctx: RequestContext, { status, headers, body, tunnel }: PassedResponse): void {
  const { exchange, res } = ctx;
  const isFromSite = exchange.forSitesOnly && exchange.instance?.sites;
  const dropped =
    (isFromSite ? ctx.route?.droppedForSites : ctx.route?.droppedHeaders) ??
    droppedHeaders(exchange.snapshot.config.routing);
  exchange.originHeaders = headers;
  exchange.originStream = body instanceof Readable ? body : undefined;
  exchange.tunnel = tunnel;
  ctx.status = status;
  const setBefore = res.getHeaderNames();
  const { lines } = headers;
  for (let i = 0; i < lines.length; i += 2) {
    const name = lines[i] as string;
    const value = lines[i + 1] as string;
    if (dropped.includes(name)) continue;
    // What a pre filter set stands, except that both sides' cookies and Vary lists count.
    if (!setBefore.includes(name)) appendLine(res, name, value);
    else if (name === 'set-cookie' || name === 'vary') ctx.append(name, value);
    else if (name.startsWith('content-') && name !== 'content-security-policy')
      res.setHeader(name, headers.get(name) ?? value);
  }
  if (body) setBodyAsIs(ctx, body);
}

function appendLine(res: ServerResponse, name: string, value: string): void {
  if (res instanceof FlatResponse) return res.appendLine(name, value);
  const earlier = res.getHeader(name) as HeaderValue;
  res.setHeader(name, earlier === undefined ? value : [earlier, value].flat());
}

/** A fallback's answer, as if an origin had sent it. */
export function fixedResponse({ status, headers, body }: FixedAnswer): OriginResponse {
  if (body === undefined || body === null) return { status, headers: HeaderList.from(headers), body: null };
  const isText = typeof body === 'string';
  const type = isText ? 'text/plain; charset=utf-8' : 'application/json; charset=utf-8';
  return {
    status,
    headers: HeaderList.from({ 'content-type': type, ...headers }),
    body: Buffer.from(isText ? body : JSON.stringify(body)),
  };
}
