import { writeFile } from 'node:fs/promises';
import http from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { startGateway } from '../support/gateway.js';
import { until } from '../support/wait.js';
import { gatewayTo, scriptedOrigin, times } from './support.js';

const POST = { body: 'x' };
const TIGHT = { volume: 4, window: '10m', sleep: '10m' };

async function reload(gateway, settings) {
  await writeFile(join(gateway.folder, 'routes.yml'), JSON.stringify(gateway.configOf(settings)));
  await gateway.reload();
}

/** Sends a request that the test can abandon. */
function abandonable(gateway, options) {
  const request = http.request(`${gateway.url}/s/x`, { agent: false, ...options }).on('error', () => {});
  request.flushHeaders();
  return request;
}

test("it opens at Hystrix's thresholds, and then answers 503 without calling", async (t) => {
  const origin = await scriptedOrigin(t, 'a');
  const hystrix = {
    'command.s.circuitBreaker': {
      requestVolumeThreshold: 4,
      errorThresholdPercentage: 50,
      sleepWindowInMilliseconds: 600_000,
    },
    'command.default.metrics.rollingStats.timeInMilliseconds': 600_000,
  };
  const gateway = await gatewayTo(t, [origin], {}, { hystrix });
  await times(2, () => gateway.status(POST));
  origin.mode = 'reset';
  t.deepEqual(await times(4, () => gateway.status(POST)), [502, 502, 503, 503]);
  t.is(origin.seen.length, 4);
  t.like(await gateway.breaker(), { state: 'open', counts: { successes: 2, failures: 2, rejects: 2 } });
});

test('a failed probe opens it again, and a good one closes it with fresh counts', async (t) => {
  const origin = await scriptedOrigin(t, 'a', 'reset');
  const gateway = await gatewayTo(t, [origin], { breaker: { ...TIGHT, sleep: '100ms' } });
  await times(4, () => gateway.status(POST));
  await until(async () => (await gateway.status(POST)) && origin.seen.length >= 6);
  origin.mode = 200;
  await until(async () => (await gateway.status(POST)) === 200);
  origin.mode = 'reset';
  t.deepEqual(await times(3, () => gateway.status(POST)), [502, 502, 502]);
});

for (const ending of ['is abandoned', 'never ends']) {
  test(`a probe that ${ending} does not keep it from recovering`, async (t) => {
    const origin = await scriptedOrigin(t, 'a', 'reset');
    const gateway = await gatewayTo(t, [origin], { breaker: { ...TIGHT, sleep: '100ms' } });
    await times(4, () => gateway.status(POST));
    await until(async () => (await gateway.breaker()).state === 'half-open');
    origin.mode = 'hang';
    const probe = abandonable(gateway).end();
    await until(() => origin.seen.length === 5);
    if (ending === 'is abandoned') {
      probe.destroy();
      await until(() => origin.open === 0);
      t.not((await gateway.breaker()).state, 'closed');
    }
    origin.mode = 200;
    t.true(await until(async () => (await gateway.status()) === 200));
    probe.destroy();
  });
}

test("only the origin's failures count: not its 500s, a client that leaves, or a missing instance", async (t) => {
  const origin = await scriptedOrigin(t, 'a', 500);
  const gateway = await gatewayTo(t, [origin], { breaker: TIGHT });
  t.deepEqual(await times(6, () => gateway.status()), Array(6).fill(500));
  origin.mode = 'hang';
  const requests = Array.from({ length: 10 }, () => abandonable(gateway).end());
  await until(() => origin.open === 10);
  for (const request of requests) request.destroy();
  await until(async () => (await gateway.breaker()).active === 0);
  await reload(gateway, { instances: [], breaker: TIGHT });
  await times(10, () => gateway.status());
  t.like(await gateway.breaker(), { state: 'closed', counts: { successes: 6, failures: 0 } });
});

test('listed statuses count, and still reach the client', async (t) => {
  const gateway = await gatewayTo(t, [await scriptedOrigin(t, 'oops', 500)], {
    breaker: { ...TIGHT, statuses: [500] },
  });
  t.is((await gateway.request('/s/x')).text, 'oops');
  t.deepEqual(await times(4, () => gateway.status()), [500, 500, 500, 503]);
});

test('its timeout covers all attempts and aborts the call, but a slow uploader is not the origin', async (t) => {
  const origin = await scriptedOrigin(t, 'a', 'hang');
  const config = { 'hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds': 300 };
  const gateway = await gatewayTo(t, [origin], { retryable: true, timeout: '1h', breaker: TIGHT }, config);
  t.is(await gateway.status(), 504);
  await until(() => origin.open === 0);
  const upload = abandonable(gateway, { method: 'POST', headers: { 'content-length': 10 } });
  t.is(await new Promise((resolve) => upload.on('response', ({ statusCode }) => resolve(statusCode))), 408);
  upload.destroy();
  t.like((await gateway.breaker()).counts, { failures: 1, timeouts: 1 });
});

test('the cap refuses calls at once, and frees up as they end', async (t) => {
  const origin = await scriptedOrigin(t, 'a', 'hang');
  const gateway = await gatewayTo(t, [origin], {}, { 'zuul.semaphore.max-semaphores': 2 });
  const held = [abandonable(gateway).end(), abandonable(gateway).end()];
  await until(() => origin.seen.length === 2);
  t.is(await gateway.status(), 503);
  origin.mode = 200;
  for (const request of held) request.destroy();
  t.true(await until(async () => (await gateway.status()) === 200));
});

test('it outlasts a reload, and changed settings apply to it', async (t) => {
  const origin = await scriptedOrigin(t, 'a', 'reset');
  const gateway = await gatewayTo(t, [origin], { breaker: { ...TIGHT, volume: 100 } });
  await times(3, () => gateway.status(POST));
  await reload(gateway, { breaker: TIGHT });
  t.deepEqual(await times(2, () => gateway.status(POST)), [502, 503]);
  origin.mode = 200;
  await reload(gateway, { breaker: TIGHT, timeout: '1m' });
  t.is(await gateway.status(), 503);
  await reload(gateway, { breaker: { ...TIGHT, sleep: '50ms' } });
  await until(async () => (await gateway.status()) === 200);
});

test('the file or an admin can force it open or closed', async (t) => {
  const origin = await scriptedOrigin(t, 'a');
  const gateway = await gatewayTo(t, [origin], { breaker: TIGHT }, { actuator: { include: '*' } });
  t.is((await gateway.request('/actuator/breakers/s/open', { method: 'POST' })).status, 401);
  t.is((await gateway.admin('breakers/nobody/open', 'POST')).status, 404);
  t.like((await gateway.admin('breakers/s/open', 'POST')).json, { state: 'open', forced: true });
  await gateway.reload();
  t.is(await gateway.status(), 503);
  await gateway.admin('breakers/s/closed', 'POST');
  origin.mode = 'reset';
  t.deepEqual(await times(6, () => gateway.status(POST)), Array(6).fill(502));
  await gateway.admin('breakers/s/auto', 'POST');
  await reload(gateway, { breaker: { force: 'open' } });
  t.is(await gateway.status(), 503);
});

test('each url route has a breaker of its own', async (t) => {
  const { url } = await scriptedOrigin(t, 'a', 'reset');
  const gateway = await startGateway(t, {
    routes: { one: { url }, two: { url } },
    serviceDefaults: { breaker: TIGHT },
  });
  const status = async (path) => (await gateway.request(path, POST)).status;
  t.deepEqual(
    [...(await times(5, () => status('/one'))), await status('/two')],
    [502, 502, 502, 502, 503, 502],
  );
});
