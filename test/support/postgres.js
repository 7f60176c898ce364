import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './http.js';
import { pathOf } from './programs.js';
import { until } from './wait.js';

/**
 * Starts a PostgreSQL of its own on loopback. Resolves to `{ createDatabase, stop }`; `createDatabase`
 * resolves to the URL of a new, empty database. With `tls`, a certificate and its key, it offers TLS too.
 */
export async function startPostgres({ tls } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'gatewright-postgres-'));
  const user = unprivilegedUser();
  if (user) await chown(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const setup = ['-D', folder, '-U', 'test', '--auth=trust', '--no-sync', '--encoding=UTF8', '--locale=C'];
  await promisify(execFile)(pathOf('initdb'), setup, options);

  const port = await freePort();
  const flags = ['-D', folder, '-p', String(port), '-h', '127.0.0.1', '-k', folder, '-F', '-B', '16MB'];
  for (const [name, text] of tls ? Object.entries({ 'server.crt': tls.cert, 'server.key': tls.key }) : []) {
    await writeFile(join(folder, name), text, { mode: 0o600 });
    if (user) await chown(join(folder, name), user.uid, user.gid);
  }
  if (tls) flags.push('-c', 'ssl=on');
  const server = spawn(pathOf('postgres'), flags, { ...options, stdio: 'ignore' });
  const exited = once(server, 'exit');
  const quit = () => server.kill('SIGQUIT');
  process.once('exit', quit);

  const urlOf = (database) => `postgres://test@127.0.0.1:${port}/${database}`;
  await until(() => query(urlOf('postgres'), 'select 1'), { interval: 50 });
  let count = 0;
  return {
    async createDatabase() {
      const name = `test_${++count}`;
      await query(urlOf('postgres'), `create database ${name} template template0`);
      return urlOf(name);
    },
    async stop() {
      quit();
      await exited;
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Runs one statement on a connection of its own, and resolves to its rows. */
export async function query(url, statement) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return { uid: id('-u'), gid: id('-g') };
}
