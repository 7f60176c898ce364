/** Bounded reads of whole lines from a file that is still being written. */
import { open } from 'node:fs/promises';

const CHUNK = 64 * 1024;
const NEWLINE = 0x0a;

export async function readRange(path: string, start: number, end: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(end - start), { position: start });
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Where the last finished line before `size` ends. */
export async function endOfLines(path: string, size: number): Promise<number> {
  const start = Math.max(0, size - CHUNK);
  return start + (await readRange(path, start, size)).lastIndexOf(NEWLINE) + 1;
}

/** The lines between two offsets, last first. A line that begins before `floor` is left out. */
export async function* linesBackwards(path: string, floor: number, end: number): AsyncGenerator<string[]> {
  let partial: Buffer = Buffer.alloc(0);
  while (end > floor) {
    const start = Math.max(floor, end - CHUNK);
    const bytes = Buffer.concat([await readRange(path, start, end), partial]);
    const firstWhole = start === 0 ? 0 : bytes.indexOf(NEWLINE) + 1 || bytes.length;
    partial = bytes.subarray(0, firstWhole);
    yield split(bytes.subarray(firstWhole)).reverse();
    end = start;
  }
}

/** The finished lines from `start`, and where to go on from. A line longer than `limit` comes in parts. */
export async function linesForwards(path: string, start: number, size: number, limit: number) {
  const bytes = await readRange(path, start, Math.min(size, start + limit));
  const length = bytes.lastIndexOf(NEWLINE) + 1 || (bytes.length === limit ? limit : 0);
  return { lines: split(bytes.subarray(0, length)), next: start + length };
}

function split(bytes: Buffer): string[] {
  return bytes.toString().split('\n').filter(Boolean);
}
