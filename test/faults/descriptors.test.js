import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocket, WebSocketServer } from 'ws';
import { ensureConsoleBuilt } from '../../scripts/compile.js';
import { writeFiles } from '../support/files.js';
import { echoOrigin, request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { compileInto } from './compiled.js';
import { limited, runGateway, withAndWithoutWorkers } from './support.js';

const test = needs('prlimit');
const wrap = limited('--nofile=128');

const folder = mkdtempSync(join(tmpdir(), 'gatewright-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const main = await compileInto(folder);

const XML =
  '<instance><app>SHOP</app><hostName>a</hostName><ipAddr>127.0.0.1</ipAddr>' +
  '<dataCenterInfo><name>MyOwn</name></dataCenterInfo></instance>';

test.before(() => ensureConsoleBuilt());

async function webSocketOrigin(t) {
  const origin = await echoOrigin(t);
  new WebSocketServer({ server: origin.server }).on('connection', (socket) => socket.close());
  return origin;
}

function upgradeStatus({ port }, options) {
  const client = new WebSocket(`ws://127.0.0.1:${port}/shop/x`, options).on('error', () => {});
  const answered = Promise.race([once(client, 'upgrade'), once(client, 'unexpected-response')]);
  return answered.then((given) => given.at(-1).statusCode);
}

test.serial(
  'the first WebSocket and console request fail only while clients hold every descriptor',
  async (t) => {
    const origin = await webSocketOrigin(t);
    const gateway = await runGateway(t, { routes: { shop: { url: origin.url } } }, { wrap, main });
    const [held, forUpgrade] = [await gateway.connect(), await gateway.connect()];
    const idle = Array.from({ length: 200 }, () => connect(gateway.port, '127.0.0.1').on('error', () => {}));
    t.teardown(() => idle.forEach((socket) => socket.destroy()));
    await gateway.untilIs('descriptors', 'DEGRADED', held);
    t.is((await gateway.request('/console/', held)).status, 503);
    t.is(await upgradeStatus(gateway, forUpgrade), 503);

    for (const socket of idle) socket.destroy();
    await gateway.untilIs('descriptors', 'UP', held);
    t.is((await gateway.request('/console/')).status, 200);
    t.is(await upgradeStatus(gateway), 101);
  },
);

// With a few to spare, a module itself loads, and one that it imports does not.
for (const spare of [0, 2, 12]) {
  test.serial(`nothing that is first used with ${spare} descriptors to spare stays broken`, async (t) => {
    const routes = { nginx: { serviceId: 'nginx-manager' } };
    const gateway = await runGateway(t, { routes }, { wrap, main });
    const held = await gateway.connect();
    const agent = new Agent({ keepAlive: true });
    t.teardown(() => agent.destroy());
    await request(`${gateway.registryUrl}apps`, { agent });
    const xml = { agent, body: XML, headers: { 'content-type': 'application/xml' } };
    const statuses = async () => [
      (await gateway.request('/console/', held)).status,
      (await gateway.admin('/nginx/groups', held)).status,
      (await request(`${gateway.registryUrl}apps/SHOP`, xml)).status,
    ];

    await gateway.request(`/fault/hoard/${spare}`, held);
    for (const status of await statuses()) t.true([200, 204, 503].includes(status), String(status));
    await gateway.request('/fault/release', held);
    t.deepEqual(await statuses(), [200, 200, 204]);
  });
}

test.serial("the console's pages are not called missing during a shortage", async (t) => {
  const gateway = await runGateway(t, {}, { wrap, main });
  const held = await gateway.connect();
  const [asset] = /\/console\/assets\/[\w.-]+/.exec((await gateway.request('/console/', held)).text);
  await gateway.request('/fault/hoard/0', held);
  for (const path of ['/console/', asset]) t.is((await gateway.request(path, held)).status, 503);
  await gateway.request('/fault/release', held);
  t.is((await gateway.request(asset, held)).status, 200);
  t.is((await gateway.request('/console/assets/none.js', held)).status, 404);
});

withAndWithoutWorkers(
  test,
  'health and metrics tell of a shortage, and then of its end',
  async (t, workers) => {
    const gateway = await runGateway(t, {}, { workers, wrap, main });
    const held = await gateway.connect();
    t.is(await gateway.metric('process_max_fds'), 128);
    t.true((await gateway.metric('process_open_fds')) < 100);
    const pid = (await gateway.request('/fault/hoard/0', held)).text;
    await gateway.untilIs('descriptors', 'DEGRADED', held);
    t.true((await gateway.metric('process_open_fds', held)) > 120);
    t.true((await gateway.metric('gatewright_descriptor_shortages_total', held)) > 0);
    t.is((await gateway.request('/fault/release', held)).text, pid);
    await gateway.untilIs('descriptors', 'UP');
    await gateway.request('/fault/hoard/0', held);
    t.is(await gateway.stop(), 0);
  },
);

withAndWithoutWorkers(
  test,
  'a change that is made during a shortage is applied after it',
  async (t, workers) => {
    const origin = await echoOrigin(t);
    const gateway = await runGateway(t, {}, { workers, wrap, main });
    const held = await gateway.connect();
    await gateway.request('/fault/hoard/0', held);
    // Each of these needs code that has not been loaded yet.
    const shop = { url: origin.url, rateLimit: { maxConcurrent: 5 } };
    const routes = { shop, guarded: { url: origin.url, auth: true } };
    const auth = { jwt: { secret: 'a secret that is long enough for these tests' } };
    await writeFiles(gateway.cwd, {
      'routes.yml': JSON.stringify({ ...gateway.config, routes, auth, compatibility: { gunzip: true } }),
      'filters/new.js': "export default { type: 'post', run: (ctx) => ctx.set('x-new', 'yes') }",
    });
    t.is((await gateway.admin('/actuator/refresh', { ...held, method: 'POST' })).status, 422);
    await gateway.request('/fault/release', held);
    const answer = await until(async () => {
      const each = await gateway.request('/shop/x', held);
      return each.status === 200 && each;
    });
    t.is(answer.headers['x-new'], 'yes');
    t.is((await gateway.request('/guarded/x', held)).status, 401);
    await gateway.untilIs('reload', 'UP');
  },
);
