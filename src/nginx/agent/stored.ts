import { readFile } from 'node:fs/promises';
import { codeOf, messageOf, UserError } from '../../runtime/errors.ts';
import { writeFileAtomic } from '../../runtime/files.ts';

const FORMAT = 1;

/** Reads one of the agent's own JSON files, if it is there. */
export async function readStored<T>(path: string): Promise<T | undefined> {
  let stored: { format?: unknown; value: T } | null;
  try {
    stored = JSON.parse(await readFile(path, 'utf8')) as typeof stored;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    // The parser's message would quote the file, which may hold a key.
    const reason = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error);
    throw new UserError(`Cannot read ${path}: ${reason}.`);
  }
  if (stored?.format === FORMAT) return stored.value;
  throw new UserError(`Cannot read ${path}: another version of Gatewright wrote it.`);
}

export function writeStored(path: string, value: unknown): Promise<void> {
  return writeFileAtomic(path, JSON.stringify({ format: FORMAT, value }));
}
