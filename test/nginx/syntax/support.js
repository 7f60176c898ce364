import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { renderForNode, writeTree } from '../../../src/nginx/syntax/index.ts';
import { tempFolder } from '../../support/files.js';
import { pathOf } from '../../support/programs.js';

export const SEED = 20_260_101;

/** A tree from paths and contents, or from the text of its main file alone. */
export function treeOf(files, root) {
  const entries = typeof files === 'string' ? [['nginx.conf', files]] : Object.entries(files);
  return {
    main: 'nginx.conf',
    root,
    files: new Map(entries.map(([path, text]) => [path, Buffer.from(text)])),
  };
}

export const textOf = (tree, path = tree.main) => tree.files.get(path).toString();

/** Runs `nginx -t`, or `-T`, on the nginx.conf in a folder, which is also its prefix. */
export function testFolder(folder, flag = '-t') {
  const args = [flag, '-q', '-e', 'stderr', '-p', folder, '-c', join(folder, 'nginx.conf')];
  return new Promise((resolve) => {
    execFile(pathOf('nginx'), args, (error, stdout, stderr) => resolve({ ok: !error, stdout, stderr }));
  });
}

/** Renders a tree as for a node on loopback, and asks nginx about it. */
export async function testTree(t, tree) {
  const folder = await tempFolder(t);
  await writeTree(renderForNode(tree, { variables: { address: '127.0.0.1' } }), folder);
  return testFolder(folder);
}
