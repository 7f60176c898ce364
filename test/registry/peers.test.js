import { json } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Registry } from '../../src/registry/leases/registry.ts';
import { TaskQueue } from '../../src/registry/peers/task-queue.ts';
import { instanceInfo } from '../discovery/instance-info.js';
import { registration } from '../discovery/registration.js';
import { memoryLog } from '../support/gateway.js';
import { freePort, serve } from '../support/http.js';
import { until } from '../support/wait.js';
import { link, registryProcess } from './cluster.js';
import { listed, runRegistry } from './support.js';

const BATCH = 'peerreplication/batch/';

async function settlesOn(t, node, expected, path = 'apps') {
  const read = async () => listed(await node.call('GET', path));
  await until(async () => isDeepStrictEqual(await read(), expected)).catch(() => {});
  t.deepEqual(await read(), expected);
}

test('three peers, one killed and one cut off, end equal and lose no live instance', async (t) => {
  const ports = [await freePort(), await freePort(), await freePort()];
  const direct = (index) => `http://127.0.0.1:${ports[index]}/eureka/`;
  const links = await Promise.all([0, 1, 2].map((index) => link(t, ports[index])));
  const a = await runRegistry(t, { port: ports[0], peers: [direct(1), links[2].url] });
  const b = await registryProcess(t, { port: ports[1], peers: [direct(0), links[2].url] });
  const c = await runRegistry(t, { port: ports[2], peers: [links[0].url, links[1].url] });
  const enrol = (node, instanceId) => node.register({ instanceId, leaseInfo: { durationInSecs: 600 } });
  const allSettleOn = (ids) =>
    Promise.all(
      [a, b, c].map((node) =>
        settlesOn(
          t,
          node,
          ids.map((id) => `A/${id}`),
        ),
      ),
    );

  for (const [name, node] of Object.entries({ a, b, c })) {
    for (const suffix of ['goes', 'stays']) await enrol(node, `${name}-${suffix}`);
  }
  await allSettleOn(['a-goes', 'a-stays', 'b-goes', 'b-stays', 'c-goes', 'c-stays']);
  const evicted = [];
  for (const node of [a, c])
    node.source.watch(({ kind, info }) => /cancelled|evicted/.test(kind) && evicted.push(info.instanceId));

  await b.kill();
  for (const { cut } of links) cut();
  await Promise.all([enrol(a, 'a-new'), enrol(c, 'c-new'), enrol(c, 'c-brief')]);
  for (const id of ['a-goes', 'b-goes']) await a.call('DELETE', `apps/A/${id}`);
  for (const id of ['c-goes', 'c-brief']) await c.call('DELETE', `apps/A/${id}`);
  await c.call('PUT', 'apps/A/b-stays/status?value=OUT_OF_SERVICE');
  await until(() => [a, c].every(({ admin }) => admin.peers().every(({ status }) => status === 'DOWN')));
  t.is(a.health().status, 'DEGRADED');

  await b.start();
  for (const { heal } of links) heal();
  await allSettleOn(['a-new', 'a-stays', 'b-stays OUT_OF_SERVICE', 'c-new', 'c-stays']);
  t.deepEqual(
    evicted.filter((id) => !/goes|brief/.test(id)),
    [],
  );
  await until(() => a.health().status === 'UP');
});

test('a node that is copying 3,000 instances lists all of them or refuses', async (t) => {
  const a = await runRegistry(t);
  for (let index = 0; index < 3000; index++) a.source.register(instanceInfo({ instanceId: `i${index}` }));
  a.registerOwn({ serviceId: 'configserver', origin: 'http://127.0.0.1:1' });
  const b = await runRegistry(t, { peers: [a.url], replication: { timeout: 60_000 } });
  const answer = await until(async () => {
    const response = await b.call('GET', 'apps');
    return response.status !== 403 && response;
  });
  t.is(listed(answer).length, 3000);
});

test("a peer's state comes from real exchanges, and a node knows itself", async (t) => {
  const other = await runRegistry(t);
  const guarded = await runRegistry(t, { username: 'u', password: 'right' });
  const port = await freePort();
  const peers = [`http://127.0.0.1:${port}/eureka`, other.url, guarded.url.replace('//', '//u:wrong@')];
  const { admin, call } = await runRegistry(t, { port, peers });
  await until(() => admin.peers().every(({ status }) => status !== 'UNKNOWN'));
  const [up, down, ...others] = admin.peers();
  t.true(up.lastSuccess > 0);
  t.like(down, { url: guarded.url, status: 'DOWN' });
  t.regex(down.lastError.message, /401/);
  t.deepEqual(others, []);
  t.is((await call('GET', 'status')).json.applicationStats['available-replicas'], other.url);
});

test('a heartbeat mends a peer that lacks the instance, or learns from one that knows better', async (t) => {
  const b = await runRegistry(t);
  const a = await runRegistry(t, { peers: [b.url] });
  await settlesOn(t, a, []);
  for (const instanceId of ['lost', 'old'])
    a.source.register(instanceInfo({ instanceId, lastDirtyTimestamp: 1 }));
  await b.register({ instanceId: 'old', status: 'DOWN', lastDirtyTimestamp: 2 });
  for (const id of ['lost', 'old']) await a.call('PUT', `apps/A/${id}`);
  for (const node of [a, b]) await settlesOn(t, node, ['A/lost', 'A/old DOWN']);
});

test('a batch of 250 heartbeats gets ordered results, and a repeat is harmless', async (t) => {
  const { call, register } = await runRegistry(t);
  await register();
  const replicationList = Array.from({ length: 250 }, (_, index) => ({
    action: 'Heartbeat',
    appName: 'A',
    id: index % 3 ? 'unknown' : 'a1',
  }));
  const responseList = replicationList.map(({ id }) => ({ statusCode: id === 'a1' ? 200 : 404 }));
  t.deepEqual((await call('POST', BATCH, { json: { replicationList } })).json, { responseList });
  const body = gzipSync(JSON.stringify({ replicationList }));
  const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
  t.deepEqual((await call('POST', BATCH, { body, headers })).json, { responseList });
  t.is((await call('POST', BATCH, { body: gzipSync(Buffer.alloc(5_000_000)), headers })).status, 413);
});

test('a bad item fails alone, a late cancel spares a newer life, and nothing travels on', async (t) => {
  const { call, source, admin } = await runRegistry(t, {
    peers: [`http://127.0.0.1:${await freePort()}/eureka/`],
  });
  const item = { appName: 'A', id: 'a1' };
  const replicationList = [
    { ...item, action: 'Register', instanceInfo: {} },
    { ...item, action: 'Register', instanceInfo: registration({ lastDirtyTimestamp: 2 }).instance },
    { ...item, action: 'Cancel', lastDirtyTimestamp: 1 },
  ];
  const { responseList } = (await call('POST', BATCH, { json: { replicationList } })).json;
  t.deepEqual(
    responseList.map(({ statusCode }) => statusCode),
    [400, 200, 200],
  );
  t.is(source.instances('a').length, 1);
  t.is(admin.peers()[0].pending, 0);
});

for (const [status, expected] of [
  [503, ['a1', 'a1', 'a2']],
  [400, ['a1', 'a2']],
]) {
  test(`a batch that gets ${status} is ${status === 503 ? 'sent again' : 'dropped'}`, async (t) => {
    const ids = [];
    const peer = await serve(t, async (req, res) => {
      if (req.method === 'GET') return res.end('<applications><versions__delta/></applications>');
      const { replicationList } = await json(req);
      if (ids.length === 0 && replicationList.length > 0) res.statusCode = status;
      ids.push(...replicationList.map(({ id }) => id));
      res.end(JSON.stringify({ responseList: replicationList.map(() => ({ statusCode: 200 })) }));
    });
    const { register } = await runRegistry(t, { peers: [peer.url], replication: { timeout: 60_000 } });
    await register();
    await until(() => ids.length > 0);
    await register({ instanceId: 'a2' });
    await until(() => ids.includes('a2'));
    t.deepEqual(ids, expected);
  });
}

test('newer tasks replace older ones, and all but overrides expire or give way', (t) => {
  let time = 0;
  const registry = new Registry({ log: memoryLog(), clock: { now: () => time, monotonic: () => time } });
  const queue = new TaskQueue(registry, { queueSize: 3 });
  const actions = () => JSON.parse(queue.nextBatch().body).replicationList.map(({ action }) => action);
  const info = instanceInfo({ overriddenStatus: 'DOWN' });
  registry.register(info);
  for (const kind of ['Status', 'Register', 'Cancel', 'Register']) queue.add(kind, info);
  t.deepEqual(actions(), ['StatusUpdate', 'Cancel', 'Register']);
  queue.add('Heartbeat', info);
  t.deepEqual(actions(), ['StatusUpdate', 'Register', 'Heartbeat']);
  time += 31_000;
  t.deepEqual(actions(), ['StatusUpdate']);
  t.is(queue.dropped, 3);
});

test('a remote region is merged in as its whitelist allows, and followed', async (t) => {
  const east = await runRegistry(t);
  await east.register({ instanceId: 'far' });
  await east.register({ app: 'PRIVATE' });
  const regions = { east: east.url, down: `http://127.0.0.1:${await freePort()}/eureka/` };
  const remote = { regions, whitelist: { east: ['a'] }, interval: 50, fallback: false };
  const west = await runRegistry(t, { remote });
  await west.register();
  await settlesOn(t, west, ['A/a1', 'A/far'], 'apps?regions=East,unknown');
  t.is((await west.call('GET', 'apps/delta?regions=east')).json.applications.apps__hashcode, 'UP_2_');
  t.deepEqual(listed(await west.call('GET', 'apps')), ['A/a1']);
  t.is((await west.call('GET', 'apps?regions=down')).status, 403);
  await east.call('DELETE', 'apps/A/far');
  await settlesOn(t, west, ['A/a1'], 'apps?regions=east');
});
