import { constants, crc32, deflateRawSync } from 'node:zlib';
import type { Application } from '../../discovery/instance-info.ts';
import type { Format } from './formats.ts';

const INSTANCES_PER_PIECE = 50;
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const LAST_DEFLATE_BLOCK = [3, 0];

/** A stretch of an answer. Each is compressed by itself, so any row of them makes one gzip stream. */
export class Piece {
  readonly plain: Buffer;
  #deflated: Buffer | undefined;

  constructor(text: string) {
    this.plain = Buffer.from(text);
  }

  get deflated(): Buffer {
    // The copy lets go of zlib's much larger working buffer.
    return (this.#deflated ??= Buffer.from(
      deflateRawSync(this.plain, { finishFlush: constants.Z_SYNC_FLUSH }),
    ));
  }
}

export function* plain(pieces: Iterable<Piece>): Generator<Buffer> {
  for (const piece of pieces) yield piece.plain;
}

/** One gzip member, as Java can stop reading after the first of several. */
export function* gzipped(pieces: Iterable<Piece>): Generator<Buffer> {
  let checksum = 0;
  let size = 0;
  yield GZIP_HEADER;
  for (const piece of pieces) {
    checksum = crc32(piece.plain, checksum);
    size += piece.plain.length;
    yield piece.deflated;
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield Buffer.from([...LAST_DEFLATE_BLOCK, ...trailer]);
}

interface Cached {
  piece: Piece;
  builtAt: number;
  /** The sum of the instances' `lastRenewalTimestamp`, the one field that changes in place. */
  renewals: number;
}

/** A change makes a new `Application`, so nothing here is ever invalidated. */
const cache = new WeakMap<Application, Map<Format, Cached[]>>();

/** `lag` is how many milliseconds a piece may be reused for after nothing but heartbeats. */
export function* piecesOf(application: Application, format: Format, lag: number): Generator<Piece> {
  const byFormat = cache.get(application) ?? new Map<Format, Cached[]>();
  const row = byFormat.get(format) ?? [];
  cache.set(application, byFormat.set(format, row));

  const { name, instances } = application;
  for (let index = 0, start = 0; start < instances.length; index++, start += INSTANCES_PER_PIECE) {
    const end = start + INSTANCES_PER_PIECE;
    const slice = instances.slice(start, end);
    const renewals = slice.reduce((sum, info) => sum + info.leaseInfo.lastRenewalTimestamp, 0);
    let cached = row[index];
    if (!cached || (cached.renewals !== renewals && performance.now() - cached.builtAt >= lag)) {
      const [open, close] = format.application(name);
      const content = slice.map((info) => format.instance(info)).join(format.separator);
      const text = (start === 0 ? open : format.separator) + content + (end >= instances.length ? close : '');
      cached = row[index] = { piece: new Piece(text), builtAt: performance.now(), renewals };
    }
    yield cached.piece;
  }
}
