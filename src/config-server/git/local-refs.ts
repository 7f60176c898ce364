import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';

const REF_FOLDERS = ['refs/heads', 'refs/tags'];
/** Each holds many refs. HEAD is here to show that the repository exists. */
const SHARED_FILES = ['HEAD', 'packed-refs', 'reftable/tables.list'];

/**
 * Tells, without starting git, whether the refs of a repository on this machine have moved. Git replaces
 * a ref's file rather than write into it, so the file's identity is enough.
 */
export class LocalRefs {
  readonly #folder: string;
  readonly #stamps: Map<string, string>;

  private constructor(folder: string) {
    this.#folder = folder;
    this.#stamps = stampAll(folder);
  }

  /** Notes the refs as they are now. Undefined for a layout whose refs lie elsewhere, or for no repository. */
  static note(path: string): LocalRefs | undefined {
    const folder = [join(path, '.git'), path, `${path}.git`].find((one) => existsSync(join(one, 'refs')));
    return folder === undefined ? undefined : new LocalRefs(folder);
  }

  hasAnyMoved(): boolean {
    return !isDeepStrictEqual(stampAll(this.#folder), this.#stamps);
  }

  differsFrom(other: LocalRefs): boolean {
    return !isDeepStrictEqual(this.#stamps, other.#stamps);
  }

  /** Cheap enough for every request. */
  hasMoved(label: string): boolean {
    const files = [...SHARED_FILES, ...REF_FOLDERS.map((folder) => `${folder}/${label}`)];
    return files.some((file) => stamp(join(this.#folder, file)) !== this.#stamps.get(file));
  }
}

function stampAll(folder: string): Map<string, string> {
  const loose = REF_FOLDERS.flatMap((refs) =>
    namesUnder(join(folder, refs)).map((name) => `${refs}/${name.replaceAll('\\', '/')}`),
  );
  const stamps = new Map<string, string>();
  for (const file of [...SHARED_FILES, ...loose]) {
    const value = stamp(join(folder, file));
    if (value) stamps.set(file, value);
  }
  return stamps;
}

function namesUnder(folder: string): string[] {
  try {
    return readdirSync(folder, { recursive: true, encoding: 'utf8' });
  } catch {
    return [];
  }
}

function stamp(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.ino}:${stats.ctimeMs}` : undefined;
  } catch {
    return undefined;
  }
}
