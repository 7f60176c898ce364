import { HttpError } from '../../../runtime/http-error.ts';
import { assertSafeTree, type ConfigTree } from '../../syntax/index.ts';
import { noSuchGroup } from '../groups/groups.ts';
import type { Sealer } from '../store/sealer.ts';
import { sealSnapshot, type Snapshot, unsealSnapshot } from '../store/snapshot.ts';
import type { Store } from '../store/store.ts';
import { withheldIn, type WithheldKeys, withholdKeys } from './private-keys.ts';

export interface Draft extends Snapshot {
  etag: string;
}

/** The columns that hold a draft. */
export async function sealDraft(sealer: Sealer, snapshot: Snapshot) {
  const { sealed, digest } = await sealSnapshot(sealer, snapshot);
  return { draft: sealed, etag: `"${digest}"` };
}

/** Each group has one draft: the files as they are being edited, which no node sees. */
export class Drafts {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Throws 412 if `ifMatch` names another version of the draft. */
  async get(group: string, ifMatch?: string): Promise<Draft> {
    const { db, sealer } = this.#store;
    const row = await db
      .selectFrom('groups')
      .select(['draft', 'etag'])
      .where('name', '=', group)
      .executeTakeFirst();
    if (!row) throw noSuchGroup(group);
    if (ifMatch !== undefined && !matches(ifMatch, row.etag)) {
      throw new HttpError(
        412,
        'The draft has changed since you read it. Read it again, and repeat your change',
      );
    }
    return { ...(await unsealSnapshot(sealer, row.draft)), etag: row.etag };
  }

  /** Saves what `change` makes of the files. `knownKeys` fill placeholders that came from elsewhere. */
  update(
    group: string,
    { ifMatch, knownKeys }: { ifMatch?: string | undefined; knownKeys?: WithheldKeys },
    change: (tree: ConfigTree) => ConfigTree,
  ): Promise<Draft> {
    return this.#store.withGroup(group, async ({ db, drafts, sealer }) => {
      const { tree, keys } = await drafts.get(group, ifMatch);
      const snapshot = withoutKeys(change(tree), { ...keys, ...knownKeys }, sealer);
      assertSafeTree(snapshot.tree);
      const columns = await sealDraft(sealer, snapshot);
      await db.updateTable('groups').set(columns).where('name', '=', group).execute();
      return { ...snapshot, etag: columns.etag };
    });
  }

  /** What a release of this draft would hold. */
  async withCertificates(group: string, { tree, keys }: Snapshot): Promise<Snapshot> {
    const files = new Map([...tree.files, ...(await this.#store.certificates.files(group))]);
    return withoutKeys({ ...tree, files }, keys, this.#store.sealer);
  }
}

/** A proxy that compresses answers marks their ETags as weak, and a shell eats the quotes. */
function matches(ifMatch: string, etag: string): boolean {
  const bare = (tag: string) => tag.trim().replace(/^W\/|"/g, '');
  return ifMatch.split(',').some((tag) => bare(tag) === '*' || bare(tag) === bare(etag));
}

/** Takes new keys out of the files, and forgets those that no file refers to any more. */
function withoutKeys(tree: ConfigTree, known: WithheldKeys, sealer: Sealer): Snapshot {
  const all = { ...known };
  const files = new Map([...tree.files].map(([path, bytes]) => [path, withholdKeys(bytes, all, sealer)]));
  const used = new Set([...files.values()].flatMap(withheldIn));
  return {
    tree: { ...tree, files },
    keys: Object.fromEntries(Object.entries(all).filter(([id]) => used.has(id))),
  };
}
