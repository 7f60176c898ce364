import { type Migration, Migrator } from 'kysely';
import { messageOf, UserError } from '../../../runtime/errors.ts';
import { createFleetTables } from '../rollouts/tables.ts';
import type { Database } from './tables.ts';

/** Run in the order of their names. One that has shipped is never changed. */
const MIGRATIONS: Record<string, Migration> = {
  '0001-first-tables': {
    async up(db: Database) {
      await createMeta(db);
      await createGroups(db);
      await createCertificates(db);
      await createReleases(db);
      await createAudit(db);
      await createFleetTables(db as never);
    },
  },
};

export const SCHEMA_VERSION = Object.keys(MIGRATIONS).length;

export async function migrate(db: Database): Promise<void> {
  const provider = { getMigrations: () => Promise.resolve(MIGRATIONS) };
  const { error } = await new Migrator({ db, provider }).migrateToLatest();
  if (!error) return;
  const isNewer = /previously executed migration .* is missing/.test(messageOf(error));
  throw new UserError(isNewer ? 'it was written by a newer Gatewright' : messageOf(error));
}

const createMeta = (db: Database) =>
  db.schema
    .createTable('meta')
    .addColumn('name', 'text', (column) => column.primaryKey())
    .addColumn('value', 'text', (column) => column.notNull())
    .execute();

const createGroups = (db: Database) =>
  db.schema
    .createTable('groups')
    .addColumn('name', 'text', (column) => column.primaryKey())
    .addColumn('settings', 'text', (column) => column.notNull())
    .addColumn('draft', 'text', (column) => column.notNull())
    .addColumn('etag', 'text', (column) => column.notNull())
    .addColumn('created_at', 'text', (column) => column.notNull())
    .execute();

/** A table whose rows go when their group does. */
const groupTable = (db: Database, name: string) =>
  db.schema
    .createTable(name)
    .addColumn('group_name', 'text', (column) =>
      column.notNull().references('groups.name').onDelete('cascade'),
    );

const createCertificates = (db: Database) =>
  groupTable(db, 'certificates')
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('chain', 'text', (column) => column.notNull())
    .addColumn('private_key', 'text', (column) => column.notNull())
    .addColumn('uploaded_at', 'text', (column) => column.notNull())
    .addPrimaryKeyConstraint('certificates_key', ['group_name', 'name'])
    .execute();

const createReleases = (db: Database) =>
  groupTable(db, 'releases')
    .addColumn('number', 'integer', (column) => column.notNull())
    .addColumn('author', 'text', (column) => column.notNull())
    .addColumn('message', 'text', (column) => column.notNull())
    .addColumn('base', 'integer')
    .addColumn('changes', 'text', (column) => column.notNull())
    .addColumn('digest', 'text', (column) => column.notNull())
    .addColumn('created_at', 'text', (column) => column.notNull())
    .addColumn('content', 'text', (column) => column.notNull())
    .addPrimaryKeyConstraint('releases_key', ['group_name', 'number'])
    .execute();

const createAudit = (db: Database) =>
  db.schema
    .createTable('audit')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('at', 'text', (column) => column.notNull())
    .addColumn('actor', 'text', (column) => column.notNull())
    .addColumn('action', 'text', (column) => column.notNull())
    .addColumn('group_name', 'text')
    .addColumn('target', 'text', (column) => column.notNull())
    .addColumn('status', 'integer', (column) => column.notNull())
    .addColumn('detail', 'text')
    .execute();
