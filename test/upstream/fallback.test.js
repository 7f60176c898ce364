import test from 'ava';
import { startGateway } from '../support/gateway.js';
import { freePort } from '../support/http.js';
import { gatewayTo, scriptedOrigin } from './support.js';

const deadUrl = async () => `http://127.0.0.1:${await freePort()}`;

test("a route's fallback outranks its service's, which outranks the default", async (t) => {
  const gateway = await startGateway(
    t,
    `
serviceDefaults:
  fallback: { status: 503, body: Try later, headers: { Retry-After: 5 } }
services:
  orders:
    instances: [${await deadUrl()}]
    fallback: { body: { orders: [], total: 0, next: null, stale: true, more: {} } }
routes:
  orders: /orders/**
  own: { serviceId: orders, fallback: { status: 204 } }
  other: /other/**
  old: { url: '${await deadUrl()}' }
`,
  );
  t.like(await gateway.request('/orders'), {
    status: 200,
    json: { total: 0 },
    headers: { 'content-type': 'application/json; charset=utf-8' },
  });
  t.deepEqual((await gateway.request('/orders')).json, {
    orders: [],
    total: 0,
    next: null,
    stale: true,
    more: {},
  });
  t.is((await gateway.request('/own')).status, 204);
  for (const path of ['/other', '/old']) {
    t.like(await gateway.request(path), { status: 503, text: 'Try later', headers: { 'retry-after': '5' } });
  }
});

test('it answers for a timeout, an open breaker and a listed status, and not for other statuses', async (t) => {
  const answer = async (mode, breaker) => {
    const gateway = await gatewayTo(t, [await scriptedOrigin(t, 'origin', mode)], {
      breaker,
      fallback: { body: 'fallback' },
    });
    return (await gateway.request('/s/x')).text;
  };
  t.is(await answer('hang', { timeout: '100ms' }), 'fallback');
  t.is(await answer(200, { force: 'open' }), 'fallback');
  t.is(await answer(500, { statuses: [500] }), 'fallback');
  t.is(await answer(500, { statuses: [503] }), 'origin');
});

test('another service takes over, but gets no POST that the first may have received', async (t) => {
  const [spare, flaky, slow] = await Promise.all(
    [200, 'reset', 'hang'].map((mode) => scriptedOrigin(t, 'spare', mode)),
  );
  const backed = (url, breaker = {}) => ({ instances: [url], breaker, fallback: { serviceId: 'SPARE' } });
  const gateway = await startGateway(t, {
    services: {
      spare: { instances: [spare.url] },
      dead: backed(await deadUrl()),
      flaky: backed(flaky.url),
      slow: backed(slow.url, { timeout: '100ms' }),
    },
    routes: { dead: '/dead/**', flaky: '/flaky/**', slow: '/slow/**' },
  });
  const status = async (path, options) => (await gateway.request(path, options)).status;
  t.is(await status('/dead', { body: 'unsent' }), 200);
  t.is(await status('/flaky', { method: 'PUT', body: 'idempotent' }), 200);
  t.is(await status('/flaky', { body: 'received' }), 502);
  t.is(await status('/slow'), 200);
  t.deepEqual(spare.seen, ['unsent', 'idempotent', '']);
});

test('services that fall back on each other do not loop', async (t) => {
  const services = { a: { fallback: { serviceId: 'b' } }, b: { fallback: { serviceId: 'a' } } };
  t.is((await (await startGateway(t, { services, routes: { a: '/a/**' } })).request('/a')).status, 503);
});

test('an error filter is given the cause', async (t) => {
  const files = {
    'filters/fallback.js': `export default { type: 'error', run: (ctx) => ctx.reply(200, [ctx.upstream.serviceId, ctx.error.kind]) }`,
  };
  const gateway = await gatewayTo(
    t,
    [{ url: await deadUrl() }],
    { breaker: { volume: 1, sleep: '10m' } },
    { files },
  );
  t.deepEqual((await gateway.request('/s/x')).json, ['s', 'refused']);
  t.deepEqual((await gateway.request('/s/x')).json, ['s', 'breaker-open']);
});

test('bad settings name their key', async (t) => {
  for (const [settings, message] of [
    [{ fallback: { serviceId: 'a', status: 200 } }, /services\.s\.fallback.*either a serviceId/],
    [{ breaker: { errorRate: 150 } }, /breaker\.errorRate.*0 to 100/],
    [{ breaker: { timeout: 'soon' } }, /breaker\.timeout.*duration/],
    [{ balancer: { rule: 'fastest' } }, /balancer\.rule.*round-robin/],
    [{ balancer: { rule: './missing.ts' } }, /missing\.ts/],
  ]) {
    await t.throwsAsync(gatewayTo(t, [], settings), { message });
  }
});
