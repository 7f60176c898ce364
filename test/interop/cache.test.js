// The public test suite for HTTP caches, with its server as the origin and its client in front.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { tempFolder } from '../support/files.js';
import { NO_SHEDDING, startGateway } from '../support/gateway.js';
import { freePort } from '../support/http.js';
import { buildNode } from './support/build.js';

/** Its server would listen on every interface. */
const ON_LOOPBACK = `data:text/javascript,import { Server } from 'node:http'; const { listen } = Server.prototype;
  Server.prototype.listen = function (port) { return listen.call(this, port, '127.0.0.1'); };`;
const ATTEMPTS = 3;

test('http-cache-tests: every required test passes, but for those that the docs list', async (t) => {
  t.timeout(600_000);
  // It depends on npm 6, which among the project's own packages would take the place of `npm` in every script.
  const cwd = join(await buildNode('http-cache-tests'), 'http-cache-tests');
  const { default: suites } = await import(pathToFileURL(join(cwd, 'tests/index.mjs')));
  const port = await freePort();
  const pidfile = join(await tempFolder(t), 'pid');
  const env = { npm_config_protocol: 'http', npm_config_port: port, npm_config_pidfile: pidfile };
  const server = spawn(process.execPath, ['--import', ON_LOOPBACK, 'server/server.mjs'], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  t.teardown(() => server.kill());
  await once(server.stdout, 'data');
  server.stdout.resume();
  const gateway = await startGateway(t, {
    server: NO_SHEDDING,
    // Some tests have the origin hang up.
    serviceDefaults: { breaker: { force: 'closed' } },
    routes: { all: { path: '/**', url: `http://127.0.0.1:${port}`, cache: true, sensitiveHeaders: [] } },
  });

  const docs = await readFile(new URL('../../docs/reference/content.md', import.meta.url), 'utf8');
  const required = suites
    .flatMap(({ tests }) => tests)
    .filter(({ kind = 'required', browser_only }) => kind === 'required' && !browser_only)
    .map(({ id }) => id);
  const isListed = (id) => docs.includes(`\`${id}\``);
  let [failing, results] = [required];
  // Its answers are fresh for a few seconds, which a busy machine can miss.
  for (let i = 0; i < ATTEMPTS && !failing.every(isListed); i++) {
    const options = { cwd, env: { npm_config_base: gateway.url, npm_package_config_id: '' } };
    results = JSON.parse((await promisify(execFile)(process.execPath, ['cli.mjs'], options)).stdout);
    failing = failing.filter((id) => results[id] !== true);
  }
  t.log(`${required.length - failing.length} of ${required.length} required tests pass`);
  t.deepEqual(
    failing.filter((id) => !isListed(id)).map((id) => `${id}: ${results[id]}`),
    [],
  );
  t.true(failing.length <= required.length / 10);
});
