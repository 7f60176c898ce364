import type { Kysely } from 'kysely';
import { z } from 'zod';
import { HttpError } from '../../../runtime/http-error.ts';
import type { Backup } from '../api-types.ts';
import { FLEET_TABLES } from '../rollouts/tables.ts';
import { SCHEMA_VERSION } from '../store/migrations.ts';
import { keyWithId, sealWithCurrentKey } from '../store/reseal.ts';
import { Sealer } from '../store/sealer.ts';
import type { SecretKeys } from '../store/secret-keys.ts';
import type { Store } from '../store/store.ts';

type Row = Backup['tables'][string][number];
type AnyDatabase = Kysely<Record<string, Row>>;

const FORMAT = 'gatewright-nginx-backup';
/** A table comes after those that it refers to. */
const TABLES: string[] = ['meta', 'groups', 'certificates', 'releases', ...FLEET_TABLES, 'audit'];
const ROWS_PER_INSERT = 100;

export const backupSchema: z.ZodType<Backup> = z.object({
  format: z.literal(FORMAT, 'this is not a backup of the nginx manager'),
  version: z.int(),
  keyId: z.string(),
  createdAt: z.string(),
  tables: z.record(z.string(), z.array(z.record(z.string(), z.union([z.string(), z.number(), z.null()])))),
  digest: z.string(),
});

/** Every row, as of one moment. What is sealed stays sealed. */
export async function makeBackup({ db, kind, sealer }: Store): Promise<Backup> {
  const transaction = (db as unknown as AnyDatabase).transaction();
  const consistent = kind === 'postgres' ? transaction.setIsolationLevel('repeatable read') : transaction;
  const tables: Backup['tables'] = {};
  await consistent.execute(async (reader) => {
    for (const table of TABLES) tables[table] = await reader.selectFrom(table).selectAll().execute();
  });
  return {
    format: FORMAT,
    version: SCHEMA_VERSION,
    keyId: sealer.keyId,
    createdAt: new Date().toISOString(),
    tables,
    digest: sealer.sign(JSON.stringify(tables)),
  };
}

/** The rows of an older version go into today's tables, so a migration must give each new column a default. */
export function checkBackup({ version, keyId, tables, digest }: Backup, keys: SecretKeys): void {
  if (version < 1 || version > SCHEMA_VERSION) {
    throw new HttpError(
      422,
      `The backup has version ${version}, and this Gatewright reads up to ${SCHEMA_VERSION}`,
    );
  }
  const key = keyWithId(keys, keyId);
  if (key === undefined) {
    throw new HttpError(
      422,
      'The backup was encrypted with another key. List that key in nginx.previousSecretKeys, or start a ' +
        'manager on an empty database with it, as nginx.secretKey or as nginx-key.json in its data folder',
    );
  }
  if (digest !== new Sealer(key).sign(JSON.stringify(tables))) {
    throw new HttpError(422, 'The backup is damaged, or was edited');
  }
}

/** Replaces everything in one transaction. The audit log only gains entries, so a restore hides nothing. */
export async function restoreBackup(store: Store, { tables }: Backup, keys: SecretKeys): Promise<void> {
  const replace = async ({ db: typed, kind }: Store) => {
    const db = typed as unknown as AnyDatabase;
    for (const table of TABLES.toReversed()) {
      if (table !== 'audit') await db.deleteFrom(table).execute();
    }
    for (const table of TABLES) await insertAll(db, table, tables[table] ?? []);
    return sealWithCurrentKey(typed, kind, keys);
  };
  store.sealer = (await store.transaction(replace, { alone: true })).sealer;
}

async function insertAll(db: AnyDatabase, table: string, rows: Row[]): Promise<void> {
  for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
    await db
      .insertInto(table)
      .values(rows.slice(start, start + ROWS_PER_INSERT))
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  }
}
