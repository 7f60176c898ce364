import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { startCluster } from '../../support/cluster.js';
import { echoOrigin, request } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { heldOrigin, liveFile, register, releasesOf, rotationOf, statesOf } from './support.js';

const test = needs('nginx').serial;

const untilNode = (cluster, name, check) =>
  until(async () => {
    const node = await cluster.call('GET', `/nodes/${name}`);
    return check(node) && node;
  });

test('offline and new nodes catch up, and nginx stays in service without its agent', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  await cluster.deploy(cluster.site('one'));
  const [, away] = cluster.nodes;
  await away.stopAgent();
  const rollout = await cluster.deploy(cluster.site('two'));
  t.is(rollout.summary, 'Release 2 is on 1 node. Skipped: web-2.');
  t.like((await cluster.status()).nodes[1], {
    agent: 'offline',
    nginx: 'running',
    release: 1,
    inService: true,
  });
  t.deepEqual(await rotationOf(cluster.manager), ['127.0.0.2', '127.0.0.3']);

  await away.stopNginx();
  t.like(await untilNode(cluster, 'web-2', ({ inService }) => !inService), { nginx: 'unknown' });
  await away.start();
  await cluster.addNode();
  await until(async () => (await rotationOf(cluster.manager)).length === 3 && (await away.says()) === 'two');
  t.deepEqual(releasesOf(await cluster.status()), [2, 2, 2]);
});

test('a node that cannot take the release says why, and takes it once it can', async (t) => {
  const cluster = await startCluster(t);
  await cluster.deploy(cluster.site('${gatewright_word}'));
  const node = await cluster.addNode();
  const { problem } = await untilNode(cluster, 'web-1', ({ problem }) => problem);
  t.regex(problem, /cannot take release 1: site\.conf:3: .*--var word=VALUE/);
  await node.stopAgent();
  await node.start({ variables: { word: 'hello' } });
  t.like(await untilNode(cluster, 'web-1', ({ inService }) => inService), { release: 1, problem: null });
  t.is(await node.says(), 'hello');
});

test('a deploy that comes just before its first agent waits for it', async (t) => {
  const cluster = await startCluster(t);
  const node = await cluster.newNode(await cluster.call('POST', '/groups/web/join-tokens'));
  await cluster.import(cluster.site('one'));
  const started = await cluster.call('POST', '/groups/web/deploy');
  await node.start();
  t.is((await cluster.finished(started)).summary, 'Release 1 is on 1 node.');
});

test('a stopped node gets releases and stays stopped', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  await cluster.deploy(cluster.site('one'));
  await cluster.run('/nodes/web-1/actions', { action: 'stop' });
  t.deepEqual(await rotationOf(cluster.manager), ['127.0.0.3']);
  t.regex((await cluster.deploy(cluster.site('two'))).nodes[0].note, /stays stopped/);
  t.deepEqual(statesOf(await cluster.run('/groups/web/actions', { action: 'restart' })), ['skipped', 'done']);

  const [stopped] = cluster.nodes;
  await stopped.stopAgent();
  await cluster.deploy(cluster.site('three'));
  await stopped.start();
  await untilNode(cluster, 'web-1', ({ status }) => status.installed.number === 3);
  t.deepEqual(await cluster.served(), [null, 'three']);
  await cluster.run('/groups/web/actions', { action: 'start' });
  t.deepEqual(await cluster.served(), ['three', 'three']);
  await cluster.run('/groups/web/actions', { action: 'kill' });
  t.deepEqual(await rotationOf(cluster.manager), [503]);
});

test('hand edits show as drift, outlast a catch-up, and are named by the deploy that replaces them', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  await cluster.deploy(cluster.site('one'));
  const [edited] = cluster.nodes;
  await appendFile(await liveFile(edited, 'site.conf'), 'oops;\n');
  t.deepEqual((await cluster.status()).nodes[0].drift, ['site.conf']);
  t.like(await cluster.call('POST', '/nodes/web-1/test'), {
    ok: false,
    error: { file: 'site.conf', line: 6 },
  });

  await edited.stopAgent();
  await cluster.deploy(cluster.site('two'));
  await edited.start();
  const fresh = await cluster.addNode();
  await until(async () => (await fresh.says()) === 'two');
  t.is(await edited.says(), 'one');

  const { nodes } = await cluster.run('/groups/web/deploy');
  t.regex(nodes[0].warnings[0].message, /Hand edits to site\.conf were replaced/);
  t.regex(await readFile(join(edited.data, 'edited/files/site.conf'), 'utf8'), /oops/);
  t.like((await cluster.status()).nodes[0], { release: 2, drift: [], problem: null });
});

test('a stop waits for the requests in flight', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const origin = await heldOrigin(t);
  await cluster.deploy(cluster.site('one', { more: origin.location }));
  const slow = cluster.visit('/held');
  await until(() => origin.held.length > 0);
  const started = await cluster.call('POST', '/nodes/web-1/actions', { action: 'stop' });
  await until(async () => (await cluster.visit()).status === 503);
  t.deepEqual(statesOf((await cluster.status()).rollout), ['draining']);
  t.is(await cluster.nodes[0].says(), 'one');
  origin.open();
  t.is((await slow).text, 'late');
  t.is((await cluster.finished(started)).state, 'succeeded');
  t.is(await cluster.nodes[0].pid(), undefined);
});

test('writing to the registry makes nobody a node or an instance of a cluster', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const { manager } = cluster;
  const stranger = await echoOrigin(t);
  await register(manager, 'cluster-web', stranger);
  t.deepEqual(await rotationOf(manager), [503]);

  const apps = await request(`${manager.registryUrl}apps/nginx-agent`, {
    headers: { accept: 'application/json' },
  });
  const { metadata } = apps.json.application.instance[0];
  await register(manager, 'nginx-agent', {
    port: stranger.port,
    secure: true,
    metadata: { ...metadata, run: 'x' },
  });
  await until(() => manager.gateway.logs.some(({ message }) => message.startsWith('Could not enrol')));
  t.is((await cluster.deploy(cluster.site('one'))).summary, 'Release 1 is on 1 node.');
  t.deepEqual(await rotationOf(manager), ['127.0.0.2']);
  t.deepEqual(stranger.seen, []);
});

test('an expired token, a deleted one and a taken name are refused by name', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const { token, expiresAt } = await cluster.call('POST', '/groups/web/join-tokens', { ttl: 1 });
  await until(() => Date.now() > Date.parse(expiresAt));
  await t.throwsAsync((await cluster.newNode({ token })).start(), { message: /expired/ });
  await t.throwsAsync(cluster.addNode({ name: 'web-1' }), { message: /another node has this name/ });
  const { token: leaked, ...listed } = await cluster.call('POST', '/groups/web/join-tokens');
  t.deepEqual((await cluster.call('GET', '/join-tokens'))[0], listed);
  await cluster.call('DELETE', `/join-tokens/${listed.id}`);
  await t.throwsAsync((await cluster.newNode({ token: leaked })).start(), {
    message: /does not know this join token/,
  });
  t.is((await cluster.call('GET', '/nodes')).length, 1);
});

test('a revoked node leaves the cluster, and comes back only with a newer token', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  await cluster.deploy(cluster.site('one'));
  const [node] = cluster.nodes;
  t.is((await cluster.api('DELETE', '/groups/web')).status, 409);
  await cluster.call('DELETE', '/nodes/web-1');
  t.deepEqual(await rotationOf(cluster.manager), ['127.0.0.3']);
  t.like(await cluster.call('GET', '/nodes/web-1'), { agent: 'revoked', inService: false });
  t.is((await cluster.api('GET', '/nodes/web-1/logs')).status, 409);
  await cluster.deploy(cluster.site('two'));
  t.deepEqual(await cluster.served(), ['one', 'two']);

  await node.stopAgent();
  await t.throwsAsync(node.start(), { message: /revoked/ });
  await node.stopAgent();
  await node.start({ token: (await cluster.call('POST', '/groups/web/join-tokens')).token });
  t.is((await untilNode(cluster, 'web-1', ({ inService }) => inService)).release, 2);
});

test("an unassigned node takes the release of the group that it is moved to, and serves no other's", async (t) => {
  const cluster = await startCluster(t);
  await cluster.deploy(cluster.site('web'));
  await cluster.import(cluster.site('shop'), 'shop');
  await cluster.run('/groups/shop/deploy');
  const node = await cluster.addNode({ group: null });
  t.like(await cluster.call('GET', '/nodes'), [{ name: 'web-1', group: null, release: null }]);

  await cluster.call('PATCH', '/nodes/web-1', { group: 'shop' });
  await until(async () => (await request(`${cluster.manager.url}/cluster-shop/`)).text.startsWith('shop'));
  t.like(await cluster.call('PATCH', '/nodes/web-1', { group: 'web' }), { inService: false, release: null });
  await untilNode(cluster, 'web-1', ({ inService }) => inService);
  t.is(await node.says(), 'web');
});

test('logs are read, filtered and followed, and a node tells of its nginx', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  await cluster.deploy(cluster.site('one', { more: 'location /gone { return 410; }' }));
  await cluster.visit('/here');
  await cluster.visit('/gone');
  const logs = async (query) => {
    const page = await cluster.call('GET', `/nodes/web-1/logs?${new URLSearchParams(query)}`);
    return page.entries.length > 0 && page;
  };
  const { entries, cursor } = await until(() => logs({ status: '4xx' }));
  t.like(entries, [{ path: '/gone', status: 410 }]);
  await cluster.visit('/later');
  t.deepEqual(
    (await until(() => logs({ cursor }))).entries.map(({ path }) => path),
    ['/later'],
  );
  t.is((await cluster.api('GET', '/nodes/web-1/logs?cursor=nonsense')).status, 400);

  const { status, serviceUrl } = await cluster.call('GET', '/nodes/web-1');
  t.is(serviceUrl, `http://127.0.0.2:${cluster.port}`);
  t.is(status.nginx.pid, await cluster.nodes[0].pid());
  await cluster.nodes[0].stopAgent();
  t.is((await cluster.api('GET', '/nodes/web-1/logs')).status, 502);
});

test('an upstream follows the registry, in batches, without new releases', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  const http = 'upstream shop {\n# gatewright:service shop\n}';
  await cluster.deploy(cluster.site('one', { http, more: 'location /shop { proxy_pass http://shop; }' }));
  const answering = async () => {
    const names = new Set();
    for (let count = 0; count < 12; count++) {
      const answer = await cluster.visit('/shop');
      names.add(answer.status === 200 ? answer.json.name : answer.status);
    }
    return [...names].sort().join();
  };
  t.is(await answering(), '502');

  const origins = await Promise.all(['a', 'b', 'c'].map((name) => echoOrigin(t, name)));
  const cancels = await Promise.all(origins.map((origin) => register(cluster.manager, 'shop', origin)));
  await until(async () => (await answering()) === 'a,b,c');
  await Promise.all(cancels.slice(1).map((cancel) => cancel()));
  await until(async () => (await answering()) === 'a');

  const rollouts = await cluster.call('GET', '/groups/web/rollouts');
  t.deepEqual(
    rollouts.map(({ kind }) => kind),
    ['upstreams', 'upstreams', 'deploy'],
  );
  t.is((await cluster.call('GET', '/groups/web/releases')).length, 1);
});
