import { accessSync, constants, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn, statsOf } from './disk.ts';
import { isSafePath } from './tree.ts';

const CONFIGURATION_FILE =
  /\.(?:conf|types)$|_params$|(?:^|\/)(?:koi-utf|koi-win|win-utf)$|^sites-available\//;
const CONFIGURATION_FOLDER = /^(?:snippets|.+\.d|.+-(?:available|enabled))$/;
const MAX_BYTES = 1024 * 1024;

/**
 * Files that nothing includes today but that belong to the configuration, such as `fastcgi_params` or
 * a site that is switched off. Only folders of configuration are searched: the main file may lie anywhere.
 */
export function spareFiles(folder: string, included: string[]): string[] {
  const inUse = new Set(included.map((path) => path.split('/')[0]));
  const search = (path: string): string[] => {
    if (!isSafePath(path)) return [];
    if (!lstatSync(join(folder, path), { throwIfNoEntry: false })?.isDirectory()) {
      return CONFIGURATION_FILE.test(path) && isSmallAndReadable(join(folder, path)) ? [path] : [];
    }
    const belongs = path.includes('/') || inUse.has(path) || CONFIGURATION_FOLDER.test(path);
    return belongs ? namesIn(join(folder, path)).flatMap((name) => search(`${path}/${name}`)) : [];
  };
  return namesIn(folder).flatMap(search);
}

function isSmallAndReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
  } catch {
    return false;
  }
  const stats = statsOf(path);
  return stats !== undefined && stats.isFile() && stats.size <= MAX_BYTES;
}
