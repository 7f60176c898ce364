/** A release written out for this node, in a folder of its own that no later release touches. */
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { LRUCache } from 'lru-cache';
import { writeFileAtomic } from '../../runtime/files.ts';
import type { Drift, ReleaseId } from '../link/api.ts';
import { idOf, type Release } from '../link/release.ts';
import { holdsPrivateKey } from '../syntax/index.ts';
import { adapt, type Site } from './adapt.ts';
import { type Logs, PASSABLE } from './layout.ts';
import { statusServer } from './status-server.ts';

export interface Installation {
  release: ReleaseId;
  folder: string;
  /** The text of the file that nginx starts from. */
  entry: string;
  /** Each file as written, to tell hand edits. */
  hashes: [file: string, hash: string][];
  logs: Logs;
  /** The node's values and paths that went into the files. */
  madeFor: string;
}

export const filesFolder = (folder: string) => join(folder, 'files');
const statusFile = (folder: string) => join(folder, 'status.conf');

export async function install(release: Release, site: Site): Promise<Installation> {
  const folder = join(site.data, 'releases', `${release.number}-${randomUUID()}`);
  const root = filesFolder(folder);
  const { files, entry, logs, folders } = adapt(release, site, { root, statusFile: statusFile(folder) });
  const secrets = new Set(release.secrets);
  await mkdir(root, { recursive: true, mode: PASSABLE });
  for (const path of folders) await mkdir(path, { recursive: true, mode: PASSABLE });
  for (const [name, content] of files) {
    // Workers read some files themselves, such as password lists. The master reads the keys.
    const isSecret = secrets.has(name) || holdsPrivateKey(content);
    await mkdir(dirname(join(root, name)), { recursive: true });
    await writeFile(join(root, name), content, { mode: isSecret ? 0o600 : 0o644, flag: 'wx', flush: true });
  }
  const hashes = [...files].map(([name, content]): [string, string] => [name, hashOf(content)]);
  return { release: idOf(release), folder, entry, hashes, logs, madeFor: describe(site) };
}

export function isMadeFor(installation: Installation, site: Site): boolean {
  return installation.madeFor === describe(site);
}

/** Gives the installation a new marker, and returns the attempt that nginx will name once it has loaded it. */
export async function mark({ folder, release }: Installation, { program, layout }: Site): Promise<string> {
  const attempt = randomUUID();
  await mkdir(folder, { recursive: true, mode: PASSABLE });
  await writeFileAtomic(statusFile(folder), statusServer(program, layout.statusSocket, { release, attempt }));
  return attempt;
}

/** Removes every installation but one. */
export async function prune(data: string, keep: Installation | undefined): Promise<void> {
  const parent = join(data, 'releases');
  for (const folder of (await readdir(parent).catch(() => [])).map((name) => join(parent, name))) {
    if (folder !== keep?.folder) await rm(folder, { recursive: true, force: true });
  }
}

/** A release replaces hand edits, but the last edited files stay at hand. */
export async function keepEdits(data: string, { folder }: Installation): Promise<void> {
  const kept = join(data, 'edited');
  if (!(await stat(filesFolder(folder)).catch(() => undefined))) return;
  await rm(kept, { recursive: true, force: true });
  await mkdir(kept, { mode: 0o700 });
  await rename(filesFolder(folder), filesFolder(kept));
}

export async function driftOf({ folder, hashes, entry }: Installation, entryFile: string): Promise<Drift[]> {
  const root = filesFolder(folder);
  const expected = new Map(hashes);
  const drift: Drift[] = [];
  const compare = async (file: string, path: string, hash: string) => {
    const found = await hashOfFile(path).catch(() => undefined);
    if (found !== hash) drift.push({ file, change: found ? 'changed' : 'missing' });
  };
  await compare(entryFile, entryFile, hashOf(entry));
  for (const [file, hash] of expected) await compare(file, join(root, file), hash);
  for (const found of await readdir(root, { recursive: true, withFileTypes: true }).catch(() => [])) {
    const file = relative(root, join(found.parentPath, found.name));
    if (!found.isDirectory() && !expected.has(file)) drift.push({ file, change: 'added' });
  }
  return drift;
}

/** Status is polled, so a file is read again only when it has been touched. */
const knownHashes = new LRUCache<string, string>({ max: 20_000 });
/** A file's times are coarse: two writes within this many milliseconds may look like one. */
const SETTLING_TIME = 2000;

async function hashOfFile(path: string): Promise<string> {
  const found = await stat(path);
  if (!found.isFile()) return 'not a file';
  const key = `${found.ino} ${found.size} ${found.ctimeMs} ${path}`;
  const hash = knownHashes.get(key) ?? hashOf(await readFile(path));
  if (Date.now() - found.ctimeMs > SETTLING_TIME) knownHashes.set(key, hash);
  return hash;
}

function describe({ data, layout, address, variables }: Site): string {
  return hashOf(JSON.stringify([data, layout, address, Object.entries(variables).sort()]));
}

function hashOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('base64url');
}
