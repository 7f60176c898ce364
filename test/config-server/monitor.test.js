import { createHmac } from 'node:crypto';
import { dirname } from 'node:path';
import { registration } from '../discovery/registration.js';
import { echoOrigin, freePort, request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { basic, gitHost, gitRepository, startServer } from './support.js';

const test = needs('git');

const push = (...modified) => ({ commits: [{ added: [], removed: [], modified }] });
const GITHUB = { 'x-github-event': 'push' };
const startOnFolder = (t, settings, more) => startServer(t, { folder: '.', ...settings }, more);

function register(server, app, port, metadata) {
  const json = registration({
    app,
    instanceId: `${app}-${port}`,
    port: { $: port, '@enabled': 'true' },
    metadata,
  });
  return request(`${server.registryUrl}apps/${app}`, { json });
}

test('a webhook fetches, and then refreshes the instances of the services that it concerns', async (t) => {
  const { uri, commit } = await gitRepository(t, { 'orders.yml': 'a: 1' });
  const host = await gitHost(t, dirname(uri));
  const server = await startServer(t, { git: { uri: `${host.url}/config.git`, pollInterval: '1h' } });
  const [orders, managed, billing] = await Promise.all([1, 2, 3].map(() => echoOrigin(t)));
  const closed = await freePort();
  await register(server, 'ORDERS', orders.port);
  await register(server, 'ORDERS', closed);
  await register(server, 'ORDERS', billing.port, {
    'management.port': String(managed.port),
    'management.context-path': '/admin',
  });
  await register(server, 'BILLING', billing.port);
  await server.values('/orders/dev');

  await commit({ 'orders-dev.yml': 'a: 2' });
  const { json } = await server.get('/monitor', { headers: GITHUB, json: push('orders-dev.yml') });
  t.deepEqual(json, ['orders-dev', 'orders']);
  await until(() => orders.seen.length > 0 && managed.seen.length > 0);
  t.deepEqual(await server.values('/orders/dev'), { a: 2 });
  t.like(orders.seen, [{ method: 'POST', url: '/actuator/refresh' }]);
  t.like(managed.seen, [{ url: '/admin/refresh' }]);
  await until(() =>
    server.logs.some(({ message, url }) => /did not refresh/.test(message) && url.includes(closed)),
  );
  t.deepEqual(billing.seen, []);

  await server.get('/monitor', { body: 'path=application.yml' });
  await until(() => billing.seen.length === 1 && orders.seen.length === 2);
});

test('the services are told from the files that a notification names', async (t) => {
  const server = await startOnFolder(t);
  const cases = [
    [{ body: 'path=a-b-dev.yml&path=c' }, ['a-b-dev', 'a-b', 'a', 'c']],
    [{ json: { path: ['apps/a.yml', 'application-dev.yml'] } }, ['a', '*']],
    [{ headers: GITHUB, body: `payload=${encodeURIComponent(JSON.stringify(push('a.yml')))}` }, ['a']],
    [{ headers: GITHUB, json: { ...push('a.yml'), forced: true } }, ['a', '*']],
    [
      { headers: { 'x-gitlab-event': 'Push Hook' }, json: { ...push('a.yml'), total_commits_count: 21 } },
      ['a', '*'],
    ],
    [{ headers: { 'x-event-key': 'repo:push' }, json: { push: { changes: [] } } }, ['*']],
    [{ headers: { 'x-github-event': 'ping' }, json: { zen: 'Hello' } }, []],
  ];
  for (const [options, services] of cases)
    t.deepEqual((await server.get('/monitor', options)).json, services);
  t.is((await server.get('/monitor', { body: '{"commits": 1' })).status, 400);
});

test("with a secret, a webhook needs its signature in place of the port's credentials", async (t) => {
  const registry = { username: 'eureka', password: 'pw' };
  const server = await startOnFolder(t, { monitor: { secret: 'shared' } }, { registry });
  const body = JSON.stringify(push('a.yml'));
  const sign = (secret, text = body) => createHmac('sha256', secret).update(text).digest('hex');
  const statusWith = async (headers) => (await server.get('/monitor', { headers, body })).status;

  t.is(await statusWith({ 'x-hub-signature-256': `sha256=${sign('shared')}` }), 200);
  t.is(await statusWith({ 'x-hub-signature': `sha256=${sign('shared')}` }), 200);
  t.is(await statusWith({ 'x-gitea-signature': sign('shared') }), 200);
  t.is(await statusWith({ 'x-gitlab-token': 'shared' }), 200);
  t.is(await statusWith({}), 401);
  t.is(await statusWith(basic('eureka:pw')), 401);
  t.is(await statusWith({ 'x-gitlab-token': 'other' }), 401);
  t.is(await statusWith({ 'x-hub-signature-256': `sha256=${sign('other')}` }), 401);
  t.is(await statusWith({ 'x-hub-signature-256': `sha256=${sign('shared', '{}')}` }), 401);
});
