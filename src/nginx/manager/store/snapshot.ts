import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { ConfigTree } from '../../syntax/tree.ts';
import type { WithheldKeys } from '../drafts/private-keys.ts';
import type { Sealer } from './sealer.ts';

const VERSION = 1;

/** A draft or a release: files that anyone with a token may read, and the keys that were taken out of them. */
export interface Snapshot {
  tree: ConfigTree;
  keys: WithheldKeys;
}

interface Stored {
  version: number;
  tree: Omit<ConfigTree, 'files'>;
  files: [path: string, latin1: string][];
  keys: WithheldKeys;
}

/** Equal snapshots have equal digests. All of it is sealed, as configurations hold passwords too. */
export async function sealSnapshot(sealer: Sealer, { tree: { main, root, files }, keys }: Snapshot) {
  const tree = { main, root };
  const entries = [...files].map(([path, bytes]): [string, string] => [path, bytes.toString('latin1')]);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  const stored: Stored = { version: VERSION, tree, files: entries, keys };
  return {
    sealed: sealer.seal(await promisify(gzip)(JSON.stringify(stored))),
    // The placeholders stand for the keys.
    digest: sealer.digest(JSON.stringify([tree, entries])),
  };
}

export async function unsealSnapshot(sealer: Sealer, sealed: string): Promise<Snapshot> {
  const json = await promisify(gunzip)(sealer.unseal(sealed));
  const { version, tree, files, keys } = JSON.parse(json.toString()) as Stored;
  if (version !== VERSION)
    throw new Error(`Stored files have format ${version}, which needs a newer Gatewright`);
  const entries = files.map(([path, text]) => [path, Buffer.from(text, 'latin1')] as const);
  return { tree: { ...tree, files: new Map(entries) }, keys };
}
