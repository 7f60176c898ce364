import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { registryClient } from '../../registry/support.js';
import { tempFolder } from '../../support/files.js';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin, request } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { environment, scriptedServer, spawnGateway, startFollower, startFromFiles } from './support.js';

const GUARDS = { 'routing.ignoredServices': 'billing', 'routes.local.addresses.allow': '10.0.0.1' };
const WHOLE = () => environment({ 'edge.yml': GUARDS });

const FAULTS = {
  'is down': (res) => void res.destroy(),
  hangs: () => {},
  'answers 404': (res) => void res.writeHead(404).end(),
  'answers 500': (res) => void res.writeHead(500).end(),
  'answers with a page': (res) => void res.end('<h1>Sign in</h1>'),
  'has no file': () => environment({}),
  'has an empty file': () => environment({ 'edge.yml': {} }),
  'stops in mid-answer': (res) => void res.write(JSON.stringify(WHOLE()).slice(0, 60)),
  'ends in mid-answer': (res) => void res.end(JSON.stringify(WHOLE()).slice(0, 60)),
};

/** A config server whose `answer` can be changed, and a local route that its file would guard. */
async function setUp(t, answer) {
  const origin = await echoOrigin(t);
  const server = await scriptedServer(t, (_req, res) => server.answer(res));
  server.answer = answer;
  const local = { routes: { local: { url: origin.url } } };
  const start = (client, more, options) =>
    startFollower(t, { urls: server.url, failFast: false, ...client }, { ...local, ...more }, options);
  async function register(registryUrl) {
    const port = { $: origin.port, '@enabled': 'true' };
    for (const app of ['BILLING', 'CART']) await registryClient(registryUrl).register({ app, port });
  }
  return { server, local, start, register };
}

async function statuses({ url }) {
  const paths = {
    ready: '/actuator/health/readiness',
    live: '/actuator/health/liveness',
    billing: '/billing/1',
    cart: '/cart/1',
    local: '/local/1',
  };
  const found = {};
  for (const [name, path] of Object.entries(paths)) found[name] = (await request(url + path)).status;
  return found;
}

const WAITING = { ready: 503, live: 200, billing: 404, cart: 404, local: 200 };
const GUARDED = { ready: 200, live: 200, billing: 404, cart: 200, local: 403 };

const untilReady = (gateway) => until(async () => (await statuses(gateway)).ready === 200);

for (const [fault, answer] of Object.entries(FAULTS)) {
  test.serial(`not ready, and no automatic routes, while the server ${fault}`, async (t) => {
    const { server, start, register } = await setUp(t, answer);
    const gateway = await start({ timeout: '300ms', pollInterval: '50ms' });
    await register(gateway.registryUrl);
    t.deepEqual(await statuses(gateway), WAITING);
    server.answer = WHOLE;
    await untilReady(gateway);
    t.deepEqual(await statuses(gateway), GUARDED);

    server.answer = answer;
    await until(async () => (await gateway.health()).status === 'DEGRADED');
    t.deepEqual(await statuses(gateway), GUARDED);
    server.answer = WHOLE;
    await until(async () => (await gateway.health()).status === 'UP');
  });
}

for (const line of ['spring.cloud.config.uri: ', 'spring.config.import: optional:configserver:']) {
  test.serial(`so it is with Spring's keys: ${line}`, async (t) => {
    const { server, local, register } = await setUp(t, FAULTS['is down']);
    const gateway = await startFromFiles(t, {
      'application.yml': `${line}${server.url}\nroutes: ${JSON.stringify(local.routes)}`,
    });
    await register(gateway.registryUrl);
    t.deepEqual(await statuses(gateway), WAITING);
    t.regex(
      (await gateway.admin('health')).json.components.routes.details.error,
      /automatic routes are withheld.*untilFetched/,
    );
    server.answer = WHOLE;
    await untilReady(gateway);
    t.deepEqual(await statuses(gateway), GUARDED);
  });
}

test.serial("untilFetched beside Spring's keys leaves fail-fast off", async (t) => {
  const { server } = await setUp(t, FAULTS['is down']);
  const gateway = await startFromFiles(t, {
    'application.yml': `spring.cloud.config.uri: ${server.url}\nconfigClient.untilFetched: everything`,
  });
  t.is((await statuses(gateway)).ready, 200);
});

test.serial('so it is in workers', async (t) => {
  const { server, local, register } = await setUp(t, FAULTS['is down']);
  const configClient = { urls: server.url, failFast: false, pollInterval: '50ms' };
  const cwd = await tempFolder(t, { 'routes.yml': JSON.stringify({ ...local, configClient }) });
  const gateway = await spawnGateway(t, cwd, '--workers', '2');
  await register(/"registryUrl":"(.*?)"/.exec(gateway.stdout)[1]);
  t.deepEqual(await statuses(gateway), WAITING);
  server.answer = WHOLE;
  await untilReady(gateway);
  t.deepEqual(await statuses(gateway), GUARDED);
});

for (const [untilFetched, expected] of Object.entries({
  nothing: { ...WAITING, local: 404 },
  everything: { ready: 200, live: 200, billing: 200, cart: 200, local: 200 },
})) {
  test.serial(`untilFetched: ${untilFetched}`, async (t) => {
    const { server, start, register } = await setUp(t, FAULTS['is down']);
    const gateway = await start({ untilFetched });
    await register(gateway.registryUrl);
    t.deepEqual(await statuses(gateway), expected);
    server.answer = WHOLE;
    await gateway.reload();
    t.deepEqual(await statuses(gateway), GUARDED);
  });
}

test.serial('a damaged copy, a local reload and a broken first file leave it waiting', async (t) => {
  const { server, start, register } = await setUp(t, FAULTS['is down']);
  const gateway = await start({}, {}, { files: { 'data/config-client.json': '{"version":1,"que' } });
  await register(gateway.registryUrl);
  await gateway.admin('routes', 'POST');
  t.deepEqual(await statuses(gateway), WAITING);
  server.answer = () => environment({ 'edge.yml': { 'routes.local.auht': true } });
  t.is((await gateway.refresh()).status, 422);
  t.deepEqual(await statuses(gateway), WAITING);
});

test.serial('health names the settings that came too late for the start', async (t) => {
  const { server, start } = await setUp(t, FAULTS['is down']);
  const gateway = await start();
  server.answer = () => environment({ 'edge.yml': { 'registry.username': 'a', 'registry.password': 'b' } });
  await gateway.reload();
  t.like(await gateway.health(), { status: 'DEGRADED', details: { needsRestart: ['registry'] } });
});

test.serial(
  'a copy that could not be saved shows in health, and is saved later, as is a deleted one',
  async (t) => {
    const { start } = await setUp(t, WHOLE);
    const data = await tempFolder(t);
    const file = join(data, 'config-client.json');
    await mkdir(file);
    const gateway = await start({ pollInterval: '20ms' }, {}, { data });
    t.regex((await gateway.health()).details.saveError, /EISDIR/);
    await rm(file, { recursive: true });
    await until(async () => (await gateway.health()).status === 'UP');
    t.regex(await readFile(file, 'utf8'), /billing/);
    await rm(file);
    await until(() => readFile(file));
  },
);

test.serial('a server that hangs does not hold up the stop', async (t) => {
  const { server, start } = await setUp(t, WHOLE);
  const gateway = await start({ pollInterval: '20ms', timeout: '1h' });
  await new Promise((resolve) => (server.answer = () => resolve()));
  await t.notThrowsAsync(gateway.close());
});

test.serial('it registers as STARTING until it is ready', async (t) => {
  const { server, start } = await setUp(t, FAULTS['is down']);
  const { registryUrl } = await startGateway(t, { routes: {} });
  const gateway = await start({}, { discovery: { urls: registryUrl, register: true } });
  const status = async () =>
    (await registryClient(registryUrl).call('GET', 'apps/EDGE')).json.application.instance[0].status;
  t.is(await until(status), 'STARTING');
  server.answer = WHOLE;
  await gateway.reload();
  await until(async () => (await status()) === 'UP');
});
