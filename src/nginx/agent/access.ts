/** Who may read what. Under a root master, workers run as another user. */
import { access, chmod, mkdir, realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';

export interface Account {
  name: string;
  uid: number;
  groups: number[];
}

/** Others may pass through but not list. */
const PASSABLE = 0o711;

const READ = 0o4;
const PASS = 0o1;

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** Whether the agent may. `mode` is one of `fs.constants`. */
export function can(path: string, mode: number): Promise<boolean> {
  return access(path, mode).then(
    () => true,
    () => false,
  );
}

/** Makes a folder and any missing above it, so that workers can pass whatever the umask. */
export async function makePassable(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  for (let made = folder; first && made.startsWith(first); made = dirname(made)) await chmod(made, PASSABLE);
}

/**
 * What keeps an account from reading a file, or entering a folder: the path itself or a folder above it.
 * Without an account, what keeps just anyone out. It goes by modes, and knows no access control list.
 */
export async function barrierTo(path: string, account?: Account): Promise<string | undefined> {
  if (account?.uid === 0) return undefined;
  for (const start of new Set([path, await realpath(path)])) {
    for (let at = start; at !== dirname(at); at = dirname(at)) {
      const found = await stat(at);
      const shift = found.uid === account?.uid ? 6 : account?.groups.includes(found.gid) ? 3 : 0;
      if (!((found.mode >> shift) & (found.isDirectory() ? PASS : READ))) return at;
    }
  }
  return undefined;
}
