import { Readable } from 'node:stream';
import type { Context } from 'koa';
import type { Application, InstanceInfo } from '../../discovery/instance-info.ts';
import type { Listing } from '../reads.ts';
import { takeTurns } from '../turns.ts';
import { type Format, formatFor, type Frame } from './formats.ts';
import { gzipped, Piece, piecesOf, plain } from './pieces.ts';

/** In a longer list, heartbeats would leave nothing cached, so `lastRenewalTimestamp` may lag a little. */
const LONG_LIST = 1000;
const RENEWAL_LAG = 10_000;
const CHUNK_SIZE = 64 * 1024;

/** Java clients parse any body as an instance, and never register again if that fails. */
export function answerEmpty(ctx: Context, status: number): void {
  ctx.body = null;
  ctx.status = status;
}

export function answerInstance(ctx: Context, info: InstanceInfo | undefined, status = 200): void {
  if (!info) return answerEmpty(ctx, 404);
  const format = formatFor(ctx);
  const [open, close] = format.root('instance');
  ctx.status = status;
  ctx.type = format.type;
  ctx.body = open + format.instance(info) + close;
}

export function answerApplication(ctx: Context, application: Application | undefined): void {
  if (!application) return answerEmpty(ctx, 404);
  const format = formatFor(ctx);
  stream(ctx, format, plain(framed(format.root('application'), [application], format)));
}

export function answerListing(ctx: Context, { version, hashCode, applications }: Listing): void {
  const format = formatFor(ctx);
  const pieces = framed(format.applications(version, hashCode), applications, format);
  const compress = ctx.acceptsEncodings('gzip') === 'gzip';
  if (compress) ctx.set('content-encoding', 'gzip');
  stream(ctx, format, compress ? gzipped(pieces) : plain(pieces));
}

function stream(ctx: Context, format: Format, buffers: Iterable<Buffer>): void {
  ctx.set('vary', 'Accept, Accept-Encoding');
  ctx.type = format.type;
  ctx.body = Readable.from(inChunks(buffers), { objectMode: false });
}

function* framed([open, close]: Frame, applications: Application[], format: Format): Generator<Piece> {
  const size = applications.reduce((sum, { instances }) => sum + instances.length, 0);
  const separator = new Piece(format.separator);
  yield new Piece(open);
  for (const [index, application] of applications.entries()) {
    if (index > 0 && format.separator) yield separator;
    yield* piecesOf(application, format, size > LONG_LIST ? RENEWAL_LAG : 0);
  }
  if (close) yield new Piece(close);
}

async function* inChunks(buffers: Iterable<Buffer>): AsyncGenerator<Buffer> {
  const pause = takeTurns();
  const chunk: Buffer[] = [];
  let size = 0;
  for (const buffer of buffers) {
    chunk.push(buffer);
    size += buffer.length;
    if (size >= CHUNK_SIZE) {
      yield Buffer.concat(chunk.splice(0));
      size = 0;
    }
    await pause();
  }
  yield Buffer.concat(chunk);
}
