// A preload that ends the process with SIGKILL in the middle of a transaction. KILL_AT is the JSON of
// `[the start of an SQL statement, which one of them]`.
import { createRequire } from 'node:module';
import * as imported from 'kysely';

const [statement, nth] = JSON.parse(process.env.KILL_AT);
let seen = 0;

// Kysely has two builds. The bundle of src/ takes the one for `require`.
for (const { DefaultQueryCompiler } of [imported, createRequire(import.meta.url)('kysely')]) {
  const { compileQuery } = DefaultQueryCompiler.prototype;
  DefaultQueryCompiler.prototype.compileQuery = function (...args) {
    const query = compileQuery.apply(this, args);
    if (query.sql.startsWith(statement) && ++seen === nth) process.kill(process.pid, 'SIGKILL');
    return query;
  };
}
