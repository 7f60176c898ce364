import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { echoOrigin, freePort, request } from '../support/http.js';
import { typescriptFlag } from '../support/typescript/flag.js';
import { until } from '../support/wait.js';

const MAIN = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
const HOOKS = `import { appendFileSync } from 'node:fs';
export async function resolve(name, context, next) {
  const resolved = await next(name, context);
  appendFileSync('loaded.txt', resolved.url + '\\n');
  return resolved;
}`;

test('a gateway loads only the features and libraries that its file uses', async (t) => {
  const origin = await echoOrigin(t);
  const cwd = await tempFolder(t, {
    'routes.yml': `routes: { api: { url: '${origin.url}' }, ok: { respond: { status: 200 } } }`,
    'hooks.mjs': HOOKS,
    'watch.mjs': "(await import('node:module')).register('./hooks.mjs', import.meta.url);",
  });
  const port = await freePort();
  // Not from the tests' bundle, whose imports would pass by the hook.
  const env = { NODE_OPTIONS: `${typescriptFlag()} --import=./watch.mjs` };
  spawnCli(t, ['start', '--port', String(port), '--registry-port', '0'], { cwd, env, main: MAIN });
  await until(async () => (await request(`http://127.0.0.1:${port}/api/a`)).status === 200);

  const loaded = await readFile(join(cwd, 'loaded.txt'), 'utf8');
  const namesOf = (pattern) => [...new Set(Array.from(loaded.matchAll(pattern), ([, name]) => name))];
  t.deepEqual(namesOf(/src\/features\/([\w-]+)\/plugin\.ts/g), ['respond']);
  const libraries = namesOf(/node_modules\/(@?[\w.-]+)/g);
  t.true(libraries.includes('koa'));
  const heavy = [
    'undici',
    'http-proxy-3',
    'ioredis',
    'bottleneck',
    'openid-client',
    'amqplib',
    'pg',
    'libsql',
    'kysely',
    '@opentelemetry',
    '@peculiar',
    'node-forge',
    're2js',
  ];
  t.deepEqual(
    libraries.filter((name) => heavy.includes(name)),
    [],
  );
});
