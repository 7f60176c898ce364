import { Readable } from 'node:stream';
import { acceptedCodings, type Coding } from '../../gateway/http/codings.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { matchesWildcard } from '../../gateway/routing/wildcard.ts';
import { encodeBytes, encodeStream } from './encoders.ts';
import type { Compression } from './keys.ts';

const NAME = 'CompressFilter';
const NEVER = /^(?:text\/event-stream|application\/grpc.*|multipart\/x-mixed-replace|)$/;
/**
 * Other bytes need another strong ETag. A weak one would do for caches, but would make every `If-Match` fail.
 * So the tag gets a mark, which comes off again on its way to the origin.
 */
const MARK = /\+(br|gzip)"/g;
const marked = (etag: string, coding: string) => etag.replace(/^(".*)"$/, `$1+${coding}"`);

export function setup(): FeatureHooks<Compression> {
  return { filters: (settings) => [unmarkFilter(settings), compressFilter(settings)] };
}

function unmarkFilter({ encodings }: Compression): BuiltInFilter {
  return {
    name: NAME,
    type: 'pre',
    order: 5.95,
    run(ctx) {
      const { upstream } = ctx;
      const expected = upstream.getHeader('if-match');
      if (expected) upstream.setHeader('if-match', String(expected).replace(MARK, '"'));
      const known = upstream.getHeader('if-none-match');
      if (!known) return;
      // A cache in front offers all the versions that it has, and must not be told to use one that its client cannot read.
      const accepted = acceptedCodings(ctx.get('accept-encoding'), encodings);
      const unmark = (mark: string, coding: Coding) => (accepted.includes(coding) ? '"' : mark);
      upstream.setHeader('if-none-match', String(known).replace(MARK, unmark));
    },
  };
}

function compressFilter({ types, minSize, encodings, excludedUserAgents }: Compression): BuiltInFilter {
  const excluded = excludedUserAgents.map((source) => new RegExp(`^(?:${source})$`));
  const isListed = (type: string) => !NEVER.test(type) && types.some((each) => matchesWildcard(each, type));

  return {
    name: NAME,
    type: 'post',
    // After every filter that may read or replace the body.
    order: 999.5,
    shouldFilter: (ctx) => ctx.respond !== false && !ctx.res.headersSent,
    run(ctx) {
      if (ctx.status === 304) return confirmVersion(ctx, encodings);
      if (!isListed(ctx.type.trim().toLowerCase())) return undefined;
      // RFC 9110, section 15.3.7: a part has the Vary of the whole.
      if (ctx.status === 206) ctx.vary('Accept-Encoding');
      if (!mayTransform(ctx)) return undefined;
      const body = bodyOf(ctx);
      const size = Buffer.isBuffer(body)
        ? body.length
        : Number(ctx.res.getHeader('content-length') ?? Infinity);
      if (size < minSize || (!body && ctx.method !== 'HEAD')) return undefined;

      ctx.vary('Accept-Encoding');
      if (excluded.length > 0) ctx.vary('User-Agent');
      const [coding] = acceptedCodings(ctx.get('accept-encoding'), encodings);
      if (!coding || excluded.some((pattern) => pattern.test(ctx.get('user-agent')))) return undefined;
      if (Buffer.isBuffer(body)) {
        return encodeBytes(body, coding).then((bytes) => {
          label(ctx, coding);
          ctx.body = bytes;
        });
      }
      label(ctx, coding);
      if (body && ctx.method !== 'HEAD') ctx.body = encodeStream(body, coding);
      return undefined;
    },
  };
}

function mayTransform({ status, res }: RequestContext): boolean {
  if (status < 200 || status === 204 || status === 205 || status === 206 || res.hasHeader('content-range'))
    return false;
  const coding = String(res.getHeader('content-encoding') ?? 'identity');
  return (
    coding.toLowerCase() === 'identity' && !/\bno-transform\b/i.test(String(res.getHeader('cache-control')))
  );
}

/** Nothing for the rarer bodies that Koa writes, such as a Blob. */
function bodyOf({ body }: { body: unknown }): Buffer | Readable | undefined {
  if (Buffer.isBuffer(body) || body instanceof Readable) return body;
  if (typeof body === 'string') return Buffer.from(body);
  return Array.isArray(body) || body?.constructor === Object ? Buffer.from(JSON.stringify(body)) : undefined;
}

function label({ res }: RequestContext, coding: Coding): void {
  res.setHeader('content-encoding', coding);
  // These describe the bytes as they were.
  for (const name of [
    'content-length',
    'accept-ranges',
    'content-md5',
    'digest',
    'content-digest',
    'repr-digest',
  ])
    if (res.hasHeader(name)) res.removeHeader(name);
  const etag = res.getHeader('etag');
  if (etag) res.setHeader('etag', marked(String(etag), coding));
}

/** A 304 has no type or size to judge by, so it names the version that the client said it has. */
function confirmVersion(ctx: RequestContext, encodings: Coding[]): void {
  ctx.vary('Accept-Encoding');
  const etag = String(ctx.res.getHeader('etag') ?? '');
  const known = acceptedCodings(ctx.get('accept-encoding'), encodings)
    .map((coding) => marked(etag, coding))
    .find((tag) => ctx.get('if-none-match').includes(tag));
  if (known) ctx.res.setHeader('etag', known);
}
