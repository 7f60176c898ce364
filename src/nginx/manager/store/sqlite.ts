import { appendFile } from 'node:fs/promises';
import { type Dialect, SqliteAdapter, SqliteDialect } from 'kysely';
import Libsql from 'libsql';

/** SQLite can change tables inside a transaction, so a crash never leaves half a migration. */
class TransactionalAdapter extends SqliteAdapter {
  override get supportsTransactionalDdl(): boolean {
    return true;
  }
}

class LibsqlDialect extends SqliteDialect {
  override createAdapter(): SqliteAdapter {
    return new TransactionalAdapter();
  }
}

export async function sqliteDialect(file: string): Promise<Dialect> {
  // SQLite would make the file readable to everyone. Its journals take this file's mode.
  await appendFile(file, '', { mode: 0o600, flag: 'ax' }).catch(() => {});
  const database = new Libsql(file);
  database.exec(`
    PRAGMA busy_timeout = 5000;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
  `);
  return new LibsqlDialect({
    database: {
      close: () => void database.close(),
      // A transaction that takes the write lock late fails at once when another process has it.
      prepare: (sql) => database.prepare(sql === 'begin' ? 'begin immediate' : sql),
    },
  });
}
