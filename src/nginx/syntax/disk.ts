import { readdirSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { expandGlob } from './glob.ts';

/** Follows links. Undefined for whatever cannot be reached. */
export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Empty for a folder that cannot be read, as in a glob of nginx's. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The files that a path or glob names from a folder, spelt relative or absolute as the pattern is. */
export function filesMatching(folder: string, pattern: string): string[] {
  return expandGlob(pattern, (parent) => namesIn(resolve(folder, parent))).filter((path) =>
    statsOf(resolve(folder, path))?.isFile(),
  );
}
