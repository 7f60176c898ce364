// The manual's examples, pasted as they stand into the project that `gatewright init` writes.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { parse, stringify } from 'yaml';
import { tempFolder } from '../../support/files.js';
import { serve } from '../../support/http.js';
import { blocksOf, filtersOf, ROOT } from '../../support/manual.js';
import { startStarter } from '../../support/starter.js';

/** The starter's own route to `user-service`, and the other ways to it. */
const WAYS = ['/users', '/user-service', '/zuul/users'];

const recipes = (...names) => filtersOf('docs/guides/plugins.md', ...names);

for (const [page, name] of [
  ['docs/guides/plugins.md', 'require-token.ts'],
  ['README.md', 'token.ts'],
]) {
  test.serial(`${name} of ${page} guards every way to the starter's service`, async (t) => {
    const gateway = await startStarter(t, { files: filtersOf(page, name) });
    const origin = await gateway.register('user-service');
    for (const way of WAYS) t.is((await gateway.request(`${way}/1`)).status, 401, way);
    t.deepEqual(origin.seen, []);
    t.is((await gateway.request('/users/1?token=a')).status, 200);
  });
}

test.serial('the filters of plugins.md work together', async (t) => {
  const gateway = await startStarter(t, { files: recipes() });
  const user = JSON.stringify({ name: 'Ada', passwordHash: 'secret' });
  await gateway.register(
    'user-service',
    await serve(t, (req, res) => res.setHeader('content-type', 'application/json').end(user)),
  );
  await gateway.register('user-service-next');
  for (const way of WAYS) t.deepEqual((await gateway.request(`${way}/1?token=a`)).json, { name: 'Ada' }, way);

  const { json: seen } = await gateway.request('/users/?token=a', {
    json: {},
    headers: { cookie: 'beta=yes' },
  });
  t.is((await gateway.request('/users/1?token=a')).headers['x-hello'], 'world');
  t.like(seen, { name: 'user-service-next', body: '{"source":"gateway"}' });
  t.regex(seen.headers['x-body-sha256'], /^[\da-f]{64}$/);
  t.deepEqual((await gateway.request('/nowhere')).json, {
    status: 404,
    title: 'Not Found',
    instance: '/nowhere',
  });
});

test.serial("the ported filters of the moving guide work on their services' automatic routes", async (t) => {
  const gateway = await startStarter(t, { files: filtersOf('docs/guides/moving-from-zuul.md') });
  for (const serviceId of ['items', 'shop']) await gateway.register(serviceId);
  for (const path of ['/items/1', '/shop/account']) t.is((await gateway.request(path)).status, 401, path);
  t.like(await gateway.request('/shop/search'), { status: 200, headers: { 'x-served-by': 'shop' } });
});

test.serial('the shipped maintenance filter closes every way to a service that it lists', async (t) => {
  const starter = await readFile(new URL('routes.yml', ROOT), 'utf8');
  const files = { 'routes.yml': `${starter}\nplugins.maintenance.closed: [user-service]\n` };
  const gateway = await startStarter(t, { files });
  await gateway.register('user-service');
  for (const way of WAYS) t.is((await gateway.request(`${way}/1`)).status, 503, way);
});

test.serial('the quota of plugins.md works with its settings and its package', async (t) => {
  const blocks = blocksOf('docs/guides/plugins.md');
  const [settings, packaged] = blocks
    .filter(({ language }) => language === 'yaml')
    .map(({ code }) => parse(code));
  const files = recipes('quota.ts');
  const refusalsIn = async (gateway, path, count) => {
    let refused = 0;
    while (count-- > 0) if ((await gateway.request(path)).status === 429) refused++;
    return refused;
  };
  const gateway = await startStarter(t, { files: { ...files, 'routes.yml': stringify(settings) } });
  for (const serviceId of ['search', 'docs']) await gateway.register(serviceId);
  t.deepEqual([await refusalsIn(gateway, '/search/1', 52), await refusalsIn(gateway, '/docs/1', 52)], [2, 0]);

  packaged.plugins['@acme/quota'].perDay = 1;
  const user = await startStarter(t, {
    files: {
      'node_modules/@acme/quota/package.json': blocks.find(({ language }) => language === 'json').code,
      'node_modules/@acme/quota/quota.ts': files['filters/quota.ts'],
      'routes.yml': stringify(packaged),
    },
  });
  await user.register('search');
  t.is(await refusalsIn(user, '/search/1', 3), 2);
});

test.serial('the blocklist and the inventory of plugins.md work together', async (t) => {
  const tenants = await serve(t, (req, res) =>
    res.setHeader('content-type', 'application/json').end('["bad"]'),
  );
  const file = join(await tempFolder(t, { 'list.json': JSON.stringify([tenants.url]) }), 'list.json');
  const more = stringify({
    services: { 'tenant-service': { instances: [tenants.url] } },
    plugins: { blocklist: true, inventory: { file, serviceId: 'shop' } },
  });
  const gateway = await startStarter(t, { more, files: recipes('blocklist.ts', 'inventory.ts') });
  const statusOf = async (tenant) =>
    (await gateway.request('/shop/1', { headers: { 'x-tenant': tenant } })).status;
  t.deepEqual([await statusOf('bad'), await statusOf('acme')], [403, 200]);
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('admin')}` };
  await gateway.request('/actuator/plugins/blocklist/tenants/acme', { method: 'POST', headers });
  t.is(await statusOf('acme'), 403);
});
