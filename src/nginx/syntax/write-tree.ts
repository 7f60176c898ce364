import { lstat, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, UserError } from '../../runtime/errors.ts';
import { assertSafeTree, type ConfigTree } from './tree.ts';

/**
 * Writes the tree's files into a folder, which is made if need be. Other files there stay.
 * It follows no link, since one could lead out of the folder.
 */
export async function writeTree(tree: ConfigTree, folder: string, { mode = 0o644 } = {}): Promise<void> {
  assertSafeTree(tree);
  await mkdir(folder, { recursive: true });
  const made = new Set<string>();
  for (const path of tree.files.keys()) {
    let parent = folder;
    for (const name of path.split('/').slice(0, -1)) {
      parent = join(parent, name);
      if (!made.has(parent)) await makeRealFolder(parent);
      made.add(parent);
    }
  }
  for (const [path, bytes] of tree.files) {
    await rm(join(folder, path), { force: true });
    await writeFile(join(folder, path), bytes, { mode, flag: 'wx' });
  }
}

async function makeRealFolder(path: string): Promise<void> {
  try {
    await mkdir(path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    if (!(await lstat(path)).isDirectory()) {
      throw new UserError(`${path} is a link or a file, where the configuration needs a folder`);
    }
  }
}
