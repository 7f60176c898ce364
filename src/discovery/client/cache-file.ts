import { mkdir, readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../../runtime/errors.ts';
import { writeFileAtomic } from '../../runtime/files.ts';
import type { Entry } from './listing.ts';

const VERSION = 1;
/** Addresses get reused, so an old list could send one service's requests to another. */
const MAX_AGE = 24 * 3_600_000;

interface Saved {
  version: number;
  urls: string[];
  savedAt: number;
  entries: Entry[];
}

/** Gives nothing from a file that is missing, too old, or was filled from other registries. */
export async function loadEntries(file: string, urls: readonly string[]): Promise<Entry[]> {
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (text === undefined) return [];
  const saved = JSON.parse(text) as Saved;
  if (saved.version !== VERSION) throw new Error(`it has version ${saved.version}, not ${VERSION}`);
  const isUsable = Date.now() - saved.savedAt < MAX_AGE && saved.urls.some((url) => urls.includes(url));
  return isUsable ? saved.entries : [];
}

export async function saveEntries(file: string, urls: string[], entries: Entry[]): Promise<void> {
  const saved: Saved = { version: VERSION, urls, savedAt: Date.now(), entries };
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await writeFileAtomic(file, JSON.stringify(saved));
}
