import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../runtime/errors.ts';

/** What counts in a folder. An editor's scratch file or a log there must not set off reloads, or hold them up. */
const SOURCE = /^[^.].*\.([cm]?[jt]s|json|ya?ml|properties)$/;

export interface Stamp {
  /** Differs whenever the content may. */
  version: string;
  /** When the file system last saw a change, in milliseconds since 1970. 0 for what is missing. */
  changedAt: number;
}

/** Equals no real stamp. */
export const UNKNOWN: Stamp = { version: 'unknown', changedAt: 0 };

/** By path. */
export type Snapshot = Map<string, Stamp>;

/** Stamps files, and folders by the sources directly in them. Links are followed. */
export async function takeSnapshot(paths: Iterable<string>): Promise<Snapshot> {
  return new Map(await Promise.all([...paths].map(async (path) => [path, await stamp(path, true)] as const)));
}

export function isSame(a: Snapshot, b: Snapshot): boolean {
  return a.size === b.size && [...a].every(([path, { version }]) => b.get(path)?.version === version);
}

async function stamp(path: string, withEntries: boolean): Promise<Stamp> {
  try {
    const stats = await stat(path);
    if (stats.isDirectory())
      return withEntries ? await stampFolder(path) : { version: 'folder', changedAt: 0 };
    const { ino, size, mtimeMs, ctimeMs } = stats;
    return { version: `${ino}:${size}:${mtimeMs}:${ctimeMs}`, changedAt: ctimeMs };
  } catch (error) {
    return { version: codeOf(error) ?? 'unreadable', changedAt: 0 };
  }
}

async function stampFolder(folder: string): Promise<Stamp> {
  const names = (await readdir(folder)).filter((name) => SOURCE.test(name)).sort();
  const stamps = await Promise.all(names.map((name) => stamp(join(folder, name), false)));
  return {
    version: JSON.stringify([names, stamps.map(({ version }) => version)]),
    changedAt: stamps.reduce((latest, { changedAt }) => Math.max(latest, changedAt), 0),
  };
}
