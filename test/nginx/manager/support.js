import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { openAdminTokens } from '../../../src/auth/admin-tokens.ts';
import { startManager } from '../../../src/nginx/manager/start.ts';
import { tempFolder } from '../../support/files.js';
import { memoryLog } from '../../support/gateway.js';
import { request } from '../../support/http.js';
import { query, startPostgres } from '../../support/postgres.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';

export const SECRET_KEY = 'a key for tests, of 32 characters or more';
const NO_INSTANCES = { serviceIds: () => [], instances: () => [], onChange: () => () => {} };

export const withPostgres = needs('postgres', 'initdb');
let postgres;
test.after.always(async () => (await postgres)?.stop());

/** The `nginx:` section for a new PostgreSQL database. */
export async function postgresConfig() {
  const server = await (postgres ??= startPostgres());
  return { database: await server.createDatabase(), secretKey: SECRET_KEY };
}

/** Declares a test for each database. `run` gets the `nginx:` section of an empty one. */
export function onBoth(title, run) {
  test.serial(`${title} (SQLite)`, (t) => run(t, { secretKey: SECRET_KEY }));
  withPostgres.serial(`${title} (PostgreSQL)`, async (t) => run(t, await postgresConfig()));
}

/** Calls the API at `origin`. A buffer or a string goes as bytes, anything else as JSON. */
export function clientOf(origin, token) {
  const call = (method) => (path, content, headers) =>
    request(origin + path, {
      method,
      headers: { authorization: `Bearer ${token}`, ...headers },
      ...(typeof content === 'string' || Buffer.isBuffer(content) ? { body: content } : { json: content }),
    });
  return {
    get: call('GET'),
    post: call('POST'),
    put: call('PUT'),
    patch: call('PATCH'),
    delete: call('DELETE'),
  };
}

/** A manager with no nodes, and clients for the admin `ada` and the viewer `vic`. */
export async function openManager(t, config, data) {
  data ??= await tempFolder(t);
  const log = memoryLog();
  const adminTokens = await openAdminTokens(data);
  const manager = await startManager({
    config,
    data,
    log,
    adminTokens,
    source: NO_INSTANCES,
    gatewayCalls: async () => 0,
  });
  t.teardown(() => manager.close());
  const admin = clientOf(manager.origin, adminTokens.issue('admin', { name: 'ada' }));
  const viewer = clientOf(manager.origin, adminTokens.issue('viewer', { name: 'vic' }));
  return { ...manager, data, logs: log.lines, admin, viewer };
}

/** Likewise, with the group `web`. */
export async function openGroup(t, config) {
  const manager = await openManager(t, config);
  const { status, text } = await manager.admin.post('/groups', { name: 'web' });
  t.is(status, 201, text);
  return manager;
}

/** Deploys `web`, and resolves to the number of the release. */
export async function deploy(t, admin, message) {
  const started = await admin.post('/groups/web/deploy', { message });
  t.is(started.status, 202, started.text);
  await until(async () => (await admin.get(`/rollouts/${started.json.id}`)).json.finishedAt);
  return started.json.release;
}

/** All that someone who copied the database could read. */
export async function atRest({ database }, data) {
  if (!database) {
    const names = (await readdir(data)).filter((name) => name.startsWith('nginx.db'));
    return (await Promise.all(names.map((name) => readFile(join(data, name), 'latin1')))).join();
  }
  const tables = await query(database, "select tablename from pg_tables where schemaname = 'public'");
  return JSON.stringify(
    await Promise.all(tables.map(({ tablename }) => query(database, `select * from ${tablename}`))),
  );
}

/** A line of a PEM key that only this key has. */
export const secretLineOf = (key) => key.split('\n')[1];
