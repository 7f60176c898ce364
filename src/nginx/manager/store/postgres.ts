import { type Dialect, PostgresDialect } from 'kysely';
import pg from 'pg';
import { messageOf } from '../../../runtime/errors.ts';
import type { Logger } from '../../../runtime/log.ts';

export function postgresDialect(url: string, log: Logger): Dialect {
  // Counts and times in milliseconds fit a number, and SQLite gives them as one.
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);

  const pool = new pg.Pool({
    connectionString: url,
    types,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    // A manager that freezes in a transaction must not hold its locks against the others.
    idle_in_transaction_session_timeout: 60_000,
  });
  // Without listeners, a connection that breaks would end the process.
  pool.on('error', (error) => log.warn({ reason: messageOf(error) }, 'Lost a connection to PostgreSQL'));
  pool.on('connect', (client) => client.on('error', () => {}));
  return new PostgresDialect({ pool });
}
