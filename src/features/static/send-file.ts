import { extname } from 'node:path';
import { Readable } from 'node:stream';
import { acceptedCodings } from '../../gateway/http/codings.ts';
import {
  type ByteRange,
  failsPrecondition,
  isNotModified,
  wantedRange,
} from '../../gateway/http/conditional.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { restrictsAccess } from '../../gateway/routing/automatic-routes.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { type Files, openUnchanged, type StaticFile, SUFFIXES } from './files.ts';
import type { Site } from './site.ts';

const PAGE = /\.html?$/i;

/** Answers with a file or a packed copy of it: whole, in part, or with a 304. */
export async function sendFile(
  ctx: RequestContext,
  site: Site,
  files: Files,
  name: string,
  plain: StaticFile,
): Promise<void> {
  const { upstream, res } = ctx;
  const hasCopies = site.precompressed && plain.codings.length > 0;
  const packed = hasCopies ? await packedCopy(ctx, site, files, name, plain) : undefined;
  const file = packed?.file ?? plain;
  const size = file.bytes?.length ?? file.stats.size;

  if (failsPrecondition(upstream, file)) throw new HttpError(412, 'The file has changed');
  const isKnown = isNotModified(upstream, file);
  const range = isKnown || upstream.method !== 'GET' ? undefined : wantedRange(upstream, size, file);
  if (range === 'unsatisfiable')
    throw new HttpError(416, 'The range is outside the file', { 'content-range': `bytes */${size}` });
  const part = range ?? { start: 0, end: size - 1 };
  let body: Buffer | Readable | undefined;
  if (!isKnown) body = file.bytes?.subarray(part.start, part.end + 1) ?? (await streamOf(file, part));

  // Nothing fails from here on, so no error goes out with a file's headers.
  if (hasCopies) ctx.vary('Accept-Encoding');
  res.setHeader('etag', file.etag);
  res.setHeader('last-modified', file.lastModified);
  if (!res.hasHeader('cache-control')) res.setHeader('cache-control', cacheControl(ctx, site, name));
  ctx.status = isKnown ? 304 : range ? 206 : 200;
  if (!body) return;
  ctx.type = extname(name);
  res.setHeader('x-content-type-options', 'nosniff');
  res.setHeader('accept-ranges', 'bytes');
  if (packed) res.setHeader('content-encoding', packed.coding);
  // Its type is that of plain SVG, so browsers unpack it only if they are told to.
  else if (/\.svgz$/i.test(name)) res.setHeader('content-encoding', 'gzip');
  if (range) res.setHeader('content-range', `bytes ${range.start}-${range.end}/${size}`);
  ctx.body = body;
  if (!file.bytes) ctx.length = part.end - part.start + 1;
}

async function packedCopy(ctx: RequestContext, site: Site, files: Files, name: string, plain: StaticFile) {
  // A download that is resumed counts the bytes of the file itself.
  if (ctx.upstream.getHeader('range') !== undefined) return undefined;
  for (const coding of acceptedCodings(ctx.get('accept-encoding'), plain.codings)) {
    const file = await files.find(site.root, name + SUFFIXES[coding]);
    // A copy that is a link to elsewhere is another file, which may have other guards.
    if (typeof file === 'object' && file.realName === plain.realName + SUFFIXES[coding])
      return { file, coding };
  }
  return undefined;
}

/** A page names the current assets, so it is always asked for again. */
function cacheControl(ctx: RequestContext, { maxAge, fallback }: Site, name: string): string {
  const isKept = maxAge !== undefined && name !== fallback && !PAGE.test(name);
  const isPrivate = ctx.user ?? ctx.exchange.guarding.some(({ route }) => restrictsAccess(route));
  return (isPrivate ? 'private, ' : '') + (isKept ? `max-age=${Math.floor(maxAge / 1000)}` : 'no-cache');
}

async function streamOf(file: StaticFile, range: ByteRange): Promise<Readable> {
  const handle = await openUnchanged(file);
  if (!handle) throw new HttpError(503, 'The file is being replaced', { 'retry-after': '1' });
  const source = handle.createReadStream(range);
  async function* whole() {
    yield* source;
    // The client has been told a length, and would wait for the rest.
    if (source.bytesRead <= range.end - range.start) throw new Error('The file was cut short as it was sent');
  }
  return Readable.from(whole(), { objectMode: false }).once('close', () => source.destroy());
}
