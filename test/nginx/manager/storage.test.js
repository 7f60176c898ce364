import { fork } from 'node:child_process';
import { once } from 'node:events';
import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { sql } from 'kysely';
import { openStore } from '../../../src/nginx/manager/store/open.ts';
import { tempFolder } from '../../support/files.js';
import { memoryLog } from '../../support/gateway.js';
import { freePort } from '../../support/http.js';
import { query } from '../../support/postgres.js';
import { QUICK_HOOKS, TYPESCRIPT } from '../../support/typescript/flag.js';
import { until } from '../../support/wait.js';
import {
  clientOf,
  deploy,
  onBoth,
  openGroup,
  openManager,
  postgresConfig,
  SECRET_KEY,
  withPostgres,
} from './support.js';

const FILES = '/groups/web/draft/files';
const OTHER_KEY = SECRET_KEY.toUpperCase();

onBoth('an acknowledged write survives kill -9', async (t, config) => {
  const data = await tempFolder(t);
  const child = fork(new URL('manager-process.js', import.meta.url), [data, JSON.stringify(config)], {
    execArgv: [...QUICK_HOOKS, TYPESCRIPT],
  });
  t.teardown(() => child.kill('SIGKILL'));
  const [{ origin, token }] = await once(child, 'message');
  const doomed = clientOf(origin, token);
  await doomed.post('/groups', { name: 'web' });

  const exited = once(child, 'exit');
  const acknowledged = [];
  const write = async (path) => {
    if ((await doomed.put(`${FILES}/${path}`, path)).status === 200) acknowledged.push(path);
    if (acknowledged.length === 5) child.kill('SIGKILL');
  };
  await Promise.allSettled(Array.from({ length: 30 }, (_, n) => write(`file-${n}`)));
  t.true(acknowledged.length >= 5);
  await exited;

  const { admin } = await openManager(t, config, data);
  for (const path of acknowledged) t.is((await admin.get(`${FILES}/${path}`)).text, path);
});

onBoth('a database from another key or a newer Gatewright is refused', async (t, config) => {
  const options = { config, data: await tempFolder(t), log: memoryLog() };
  const store = await openStore(options);
  t.teardown(() => store.close());
  await t.throwsAsync(openStore({ ...options, config: { ...config, secretKey: OTHER_KEY } }), {
    message: /another key/,
  });
  await sql`insert into kysely_migration values ('9999-later', '2999-01-01T00:00:00.000Z')`.execute(store.db);
  await t.throwsAsync(openStore(options), { message: /newer Gatewright/ });
});

test("the data folder's key and database are private, and serve the next start", async (t) => {
  const first = await openGroup(t);
  await first.close();
  for (const name of ['nginx.db', 'nginx-key.json'])
    t.is((await stat(join(first.data, name))).mode & 0o077, 0);
  const { admin } = await openManager(t, undefined, first.data);
  t.is((await admin.get('/groups/web/draft')).status, 200);
});

test('a database that cannot be opened degrades the manager until it is mended', async (t) => {
  const data = await tempFolder(t);
  await writeFile(join(data, 'nginx.db'), 'This is no database. '.repeat(100));
  const { admin, health, logs } = await openManager(t, undefined, data);
  t.is((await admin.get('/groups')).status, 503);
  t.is(health().status, 'DEGRADED');
  t.regex(logs[0].reason, /nginx\.db: .*not a database/);
  await rm(join(data, 'nginx.db'));
  await until(() => health().status === 'UP');
  t.is((await admin.get('/groups')).status, 200);
});

test("PostgreSQL's password stays out of the log", async (t) => {
  const { logs, health } = await openManager(t, {
    database: `postgres://me:hunter2@127.0.0.1:${await freePort()}/db`,
  });
  t.regex(logs[0].reason, /ECONNREFUSED/);
  t.notRegex(JSON.stringify([logs, health()]), /hunter2/);
});

withPostgres('managers that start together share one state, and outlast lost connections', async (t) => {
  const config = await postgresConfig();
  const [one, two] = await Promise.all([openManager(t, config), openManager(t, config)]);
  await one.admin.post('/groups', { name: 'web' });
  const version = { 'if-match': (await two.admin.get('/groups/web/draft')).json.etag };
  const answers = await Promise.all(
    [one, two].map(({ admin, origin }) => admin.put(`${FILES}/a`, origin, version)),
  );
  t.deepEqual(answers.map(({ status }) => status).sort(), [200, 412]);

  const others = 'datname = current_database() and pid <> pg_backend_pid()';
  await query(config.database, `select pg_terminate_backend(pid) from pg_stat_activity where ${others}`);
  await until(async () => (await one.admin.get('/groups/web')).status === 200);
});

onBoth('a backup from SQLite replaces the state, and the audit log only grows', async (t, config) => {
  const old = await openGroup(t, { secretKey: SECRET_KEY });
  await old.admin.put(`${FILES}/a.conf`, '# kept');
  await deploy(t, old.admin, 'First');
  const backup = (await old.admin.get('/backup')).json;

  const { admin } = await openManager(t, config);
  await admin.post('/groups', { name: 'replaced' });
  t.is((await admin.post('/restore', backup)).status, 204);
  t.like((await admin.get('/groups')).json, { length: 1, 0: { name: 'web', release: 1 } });
  t.is((await admin.get(`${FILES}/a.conf`)).text, '# kept');
  t.is((await admin.get('/audit?group=replaced')).json.length, 1);
  await admin.put(`${FILES}/a.conf`, '# changed');
  t.is(await deploy(t, admin), 2);

  t.is((await old.admin.post('/restore', (await admin.get('/backup')).json)).status, 204);
  t.is((await old.admin.get('/groups/web')).json.release, 2);
});

test('a backup that cannot be restored changes nothing', async (t) => {
  const { admin } = await openGroup(t, { secretKey: SECRET_KEY });
  const backup = (await admin.get('/backup')).json;
  const stranger = await openManager(t, { secretKey: OTHER_KEY });
  const refusalOf = async (content) => (await admin.post('/restore', content)).json.message;
  t.regex(await refusalOf({}), /not a backup/);
  t.regex(await refusalOf({ ...backup, version: 99 }), /version 99/);
  t.regex(await refusalOf({ ...backup, tables: {} }), /damaged/);
  t.regex(await refusalOf((await stranger.admin.get('/backup')).json), /another key/);
  t.is((await admin.get('/groups/web')).status, 200);
});

test('a backup leaves out only which managers are running', async (t) => {
  const { admin, data } = await openManager(t);
  const { tables } = (await admin.get('/backup')).json;
  const store = await openStore({ data, log: memoryLog() });
  t.teardown(() => store.close());
  const leftOut = (await store.db.introspection.getTables())
    .map(({ name }) => name)
    .filter((name) => !tables[name]);
  t.deepEqual(leftOut, ['managers']);
});
