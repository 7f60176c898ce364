import { HttpError } from '../../../runtime/http-error.ts';
import type { ConfigTree } from '../../syntax/index.ts';
import type { FileSummary } from '../api-types.ts';
import { withheldIn } from './private-keys.ts';

export function listFiles({ files }: ConfigTree): FileSummary[] {
  return [...files]
    .map(([path, bytes]) => ({ path, size: bytes.length, withheld: withheldIn(bytes).length > 0 }))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}

export function fileOf({ files }: ConfigTree, path: string): Buffer {
  const bytes = files.get(path);
  if (!bytes) throw new HttpError(404, `There is no file "${path}"`);
  return bytes;
}

export function withoutFile(tree: ConfigTree, path: string): ConfigTree {
  fileOf(tree, path);
  if (path === tree.main)
    throw new HttpError(409, `${path} is the main file, which a group cannot be without`);
  return { ...tree, files: new Map([...tree.files].filter(([other]) => other !== path)) };
}
