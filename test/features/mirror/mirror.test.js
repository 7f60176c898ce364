import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { echoOrigin, freePort, serve } from '../../support/http.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';

async function start(t, origin, mirror, { route, server, ...rest } = {}, options = {}) {
  const routes = {
    shop: { path: '/shop/**', url: origin.url, mirror: { timeout: '10m', ...mirror }, ...route },
  };
  const gateway = await startGateway(t, { server: { ...NO_SHEDDING, ...server }, routes, ...rest }, options);
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('admin')}` };
  const admin = (path, method) => gateway.request(`/actuator/${path}`, { headers, method });
  /** Waits until that many copies have ended. */
  const findings = (total) =>
    until(async () => {
      const [found] = (await admin('plugins/mirror')).json.routes;
      return Object.values(found.counts).reduce((sum, count) => sum + count) === total && found;
    });
  return Object.assign(gateway, { admin, findings });
}

test('a share of the safe requests is copied as the origin gets it, and none that a guard refuses', async (t) => {
  const [origin, second] = [await echoOrigin(t), await echoOrigin(t)];
  const files = {
    'filters/deny.js':
      "export default { type: 'pre', order: 9, run(ctx) { if (ctx.query.deny) ctx.reply(403) } };",
  };
  const gateway = await start(t, origin, { url: `${second.url}/v2`, percent: 25 }, {}, { files });
  for (let i = 1; i <= 8; i++) {
    await gateway.request(`/shop/a%2Bb?n=${i}`, { headers: { cookie: 'a=b', 'x-app': '1' } });
    await gateway.request('/shop/a', { body: 'write' });
    t.is((await gateway.request('/shop/a?deny=1')).status, 403);
  }
  t.like(await gateway.findings(2), { counts: { sent: 2 } });
  t.deepEqual(second.seen.map(({ url }) => url).sort(), ['/v2/a%2Bb?n=4', '/v2/a%2Bb?n=8']);
  t.like(second.seen[0].headers, { 'x-app': '1', cookie: undefined, 'x-gatewright-mirror': 'true' });
});

test('named methods are copied with their bodies, up to the limit, to a service', async (t) => {
  const [origin, second] = [await echoOrigin(t), await echoOrigin(t)];
  const mirror = { serviceId: 'next', methods: ['post', 'put'], maxBodySize: '500KB' };
  const gateway = await start(t, origin, mirror, { services: { next: { instances: [second.url] } } });
  const bodies = [5, 200_000, 400_000].map((size) => randomBytes(size).toString('hex'));
  for (const method of ['POST', 'PUT'])
    for (const body of bodies)
      t.true((await gateway.request('/shop/a', { method, body })).json.body === body);
  t.like(await gateway.findings(6), { counts: { sent: 4, dropped: 2 } });
  t.deepEqual(second.seen.map(({ body }) => bodies.indexOf(body)).sort(), [0, 0, 1, 1]);
});

for (const forwarder of ['built-in', 'undici', 'http-proxy']) {
  test(`streamed answers are compared, and reach the client whole (${forwarder})`, async (t) => {
    const bytes = randomBytes(1_500_000);
    const partFor = ({ url }) => bytes.subarray(0, Number(url.slice(1)));
    const origin = await serve(t, (req, res) => res.end(partFor(req)));
    const second = await serve(t, (req, res) =>
      res.setHeader('content-encoding', 'gzip').end(gzipSync(partFor(req))),
    );
    const gateway = await start(t, origin, { url: second.url, compare: true }, { forwarder });
    const sizes = [0, 10, 20_000, 300_000, 900_000, 1_500_000];
    const answers = await Promise.all(sizes.map((size) => gateway.request(`/shop/${size}`)));
    t.true(answers.every(({ body }, i) => body.equals(bytes.subarray(0, sizes[i]))));
    await gateway.request('/shop/10', { method: 'HEAD' });
    t.like(await gateway.findings(7), { counts: { same: 6, sent: 1 }, groups: [] });
  });
}

test('differences are grouped and summed over workers, without secrets', async (t) => {
  const side = (price) =>
    serve(t, (req, res) => res.end(JSON.stringify({ price, at: Math.random(), token: `SECRET${price}` })));
  const mirror = { url: (await side(2)).url, compare: true, ignore: ['$.at'] };
  const gateway = await start(t, await side(1), mirror, {
    server: { workers: 2 },
    route: { sensitiveHeaders: [] },
  });
  for (let i = 0; i < 10; i++)
    await gateway.request('/shop/a?api_key=SECRET', { headers: { authorization: 'Bearer SECRET' } });
  const found = await gateway.findings(10);
  t.like(found.groups[0], { cause: 'field $.price differs', count: 10, example: { old: '1', new: '2' } });
  t.like(found.groups[1], { cause: 'field $.token differs', count: 10 });
  t.is(found.groups.length, 2);
  t.notRegex(JSON.stringify(found), /SECRET/);
  t.regex((await gateway.admin('prometheus')).text, /mirror_requests_total\{.*result="different".*\} 10\n/);
  t.is((await gateway.request('/actuator/plugins/mirror')).status, 401);
  await gateway.admin('plugins/mirror?route=shop', 'DELETE');
  t.deepEqual((await gateway.findings(0)).groups, []);
});

test('a hung target holds only maxConcurrent copies, and no client', async (t) => {
  let held = 0;
  const hung = await serve(t, () => held++);
  const gateway = await start(t, await echoOrigin(t), { url: hung.url, compare: true, maxConcurrent: 3 });
  for (let i = 0; i < 10; i++) t.is((await gateway.request('/shop/a')).status, 200);
  t.like(await gateway.findings(7), { counts: { dropped: 7 } });
  await until(() => held === 3);
});

test("a dead target opens the mirror's own breaker, and not the service's", async (t) => {
  const services = { next: { instances: [`http://127.0.0.1:${await freePort()}`] } };
  const gateway = await start(t, await echoOrigin(t), { serviceId: 'next' }, { services });
  await until(async () => {
    await Promise.all(Array.from({ length: 10 }, () => gateway.request('/shop/a')));
    return (await gateway.admin('plugins/mirror')).json.routes[0].counts.dropped > 0;
  });
  t.true(gateway.logs.some(({ message }) => /mirror does not answer/.test(message)));
  t.notRegex((await gateway.admin('inspect/breakers')).text, /"state":"open"/);
});

test('a mirror with no target, two, or a wrong share is refused', async (t) => {
  const origin = { url: 'http://127.0.0.1:1' };
  for (const [mirror, message] of [
    [{}, /either a url or a serviceId/],
    [{ ...origin, serviceId: 'a' }, /either a url or a serviceId/],
    [{ ...origin, percent: 101 }, /0 to 100/],
  ])
    await t.throwsAsync(start(t, origin, mirror), { message });
});

test("copies trust the certificate that the service's or the defaults' tls names", async (t) => {
  const certificate = await makeCertificate(t);
  const [origin, second] = [await echoOrigin(t), await serve(t, (_, res) => res.end(), { tls: certificate })];
  const tls = { ca: certificate.certFile };
  for (const [mirror, more, result] of [
    [{ serviceId: 'next' }, { services: { next: { instances: [second.url], tls } } }, 'sent'],
    [{ url: second.url }, { serviceDefaults: { tls } }, 'sent'],
    [{ url: second.url }, {}, 'failed'],
  ]) {
    const gateway = await start(t, origin, { ...mirror, methods: ['post'] }, more);
    for (const method of ['GET', 'POST']) await gateway.request('/shop/a', { method });
    t.like(await gateway.findings(2), { counts: { [result]: 2 } });
  }
});

test('copies of a POST read the CA file again only after a failure', async (t) => {
  const [first, renewed] = [await makeCertificate(t), await makeCertificate(t)];
  const second = await serve(t, (_, res) => res.end(), { tls: first });
  const more = { serviceDefaults: { tls: { ca: first.certFile } } };
  const gateway = await start(t, await echoOrigin(t), { url: second.url, methods: ['post'] }, more);
  let total = 0;
  async function copy() {
    await gateway.request('/shop/a', { method: 'POST' });
    return (await gateway.findings(++total)).counts;
  }
  await copy();
  await writeFile(first.certFile, renewed.cert);
  t.like(await copy(), { sent: 2, failed: 0 });
  second.server.setSecureContext(renewed);
  await copy();
  t.like(await copy(), { sent: 3, failed: 1 });
});
