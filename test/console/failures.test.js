import test from 'ava';
import { runCli } from '../support/cli.js';
import { NO_SHEDDING, startGateway } from '../support/gateway.js';
import { echoOrigin, freePort, serve } from '../support/http.js';
import { actuator, startInstance } from './support.js';

const routeOf = async (gateway, id) =>
  (await actuator(gateway, 'GET', `inspect/routes?id=${id}`)).json.items[0];

test("a route's latest failures name their cause, over all workers", async (t) => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  const routes = {
    'no-instance': { serviceId: 'nobody' },
    refused: { url: dead, fallback: { status: 200, body: 'later' } },
    timeout: { url: (await serve(t, () => {})).url, timeout: '20ms' },
    status: { url: (await serve(t, (req, res) => res.writeHead(500).end())).url },
    limit: { url: (await echoOrigin(t)).url, rateLimit: { limit: 1, per: '1h' } },
    filter: { url: dead },
  };
  const files = {
    'filters/bad.js':
      "export default { type: 'pre', order: 9, run(ctx) { if (ctx.route?.id === 'filter') throw new Error('SECRET') } };",
  };
  const gateway = await startGateway(
    t,
    { server: { ...NO_SHEDDING, workers: 2 }, log: { level: 'silent' }, routes },
    { files },
  );
  for (const id of Object.keys(routes)) {
    for (let call = 0; call < 3; call++) await gateway.request(`/${id}/a;jsessionid=SECRET?key=SECRET`);
    const { failures } = await routeOf(gateway, id);
    t.like(failures[0], { kind: id, path: `/${id}/a`, usedFallback: id === 'refused' });
    t.is(
      failures.reduce((sum, { count }) => sum + count, 0),
      id === 'limit' ? 2 : 3,
      id,
    );
    t.notRegex(JSON.stringify(failures), /SECRET/);
  }
});

test('explain tells the live state of a running gateway', async (t) => {
  const gateway = await startGateway(t, { routes: { orders: '/orders/**', users: '/users/**' } });
  const now = async (url) => (await actuator(gateway, 'GET', `inspect/explain?url=${url}`)).json.live[0].text;
  t.is(await now('/users/1'), 'would get 503: no instance of users is registered');
  await startInstance(t, gateway, 'users', 'u');
  t.is(await now('/users/1'), 'would be sent: its one instance is up');
  await actuator(gateway, 'POST', 'breakers/users/open');
  t.is(await now('/users/1'), 'would get 503: its breaker is forced open');

  for (const id of ['a', 'b']) {
    await startInstance(t, gateway, 'orders', id);
    await actuator(gateway, 'PUT', `registry/out-of-service?serviceId=orders&id=${id}`);
  }
  const env = { GATEWRIGHT_TOKEN: gateway.adminTokens.issue('viewer') };
  const { stdout, stderr } = await runCli(t, ['explain', 'GET', '/orders/1', '--gateway', gateway.url], {
    env,
  });
  t.regex(stdout, /^Now +would get 503: none of 2 instances is up$/m, stderr);
});

test('an instance that is registered as up counts as failing once it refuses a call', async (t) => {
  const gateway = await startGateway(t, { server: NO_SHEDDING, routes: { orders: '/orders/**' } });
  const summary = async () => (await actuator(gateway, 'GET', 'inspect/services')).json.summary;
  const instance = await startInstance(t, gateway, 'orders', 'a');
  t.like(await summary(), { up: 1, failing: 0 });
  await instance.close();
  await gateway.request('/orders/1');
  t.like(await summary(), { up: 1, failing: 1 });
});
