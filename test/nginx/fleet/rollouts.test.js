import { once } from 'node:events';
import { connect } from 'node:tls';
import { runCli } from '../../support/cli.js';
import { startCluster } from '../../support/cluster.js';
import { freePort, serve } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';
import { heldOrigin, releasesOf, rotationOf, startLoad, statesOf } from './support.js';

const test = needs('nginx', 'openssl').serial;

test('good and bad releases, a rollback and a rolling restart lose no request', async (t) => {
  const cluster = await startCluster(t, { nodes: 3 });
  t.is((await cluster.deploy(cluster.site('one'))).summary, 'Release 1 is on 3 nodes.');
  const load = startLoad(t, cluster.manager.url);
  await until(() => load.seen.addresses.size === 3);

  t.like(await cluster.deploy(cluster.site('two')), {
    state: 'succeeded',
    release: 2,
    previousRelease: 1,
    author: 'ada',
  });
  t.deepEqual(await cluster.served(), ['two', 'two', 'two']);

  const misspelt = await cluster.deploy(cluster.site('bad', { more: 'retrun 200;' }));
  t.like(misspelt, { state: 'failed', summary: 'Release 3 failed. No node was changed.' });
  t.like(misspelt.error, { file: 'site.conf', line: 4, message: 'unknown directive "retrun"' });
  t.regex(misspelt.error.node, /^web-\d$/);

  // Only the last node finds its port taken, so the others have changed by then.
  const port = await freePort();
  await serve(t, () => {}, { port, host: cluster.nodes[2].address });
  const unbound = await cluster.deploy(
    cluster.site('two', { more: `listen \${gatewright_address}:${port};` }),
  );
  t.deepEqual(statesOf(unbound), ['undone', 'undone', 'failed']);
  t.is(unbound.error.node, 'web-3');
  t.regex(unbound.error.message, /bind\(\) to 127.0.0.4:\d+ failed .*Address already in use/);
  t.deepEqual(releasesOf(await cluster.status()), [2, 2, 2]);
  t.is(await cluster.nodes[0].says(port), null);

  t.like(await cluster.run('/groups/web/rollback'), { state: 'succeeded', release: 1 });
  t.deepEqual(await cluster.served(), ['one', 'one', 'one']);

  const pids = () => Promise.all(cluster.nodes.map((node) => node.pid()));
  const before = await pids();
  t.is((await cluster.run('/groups/web/actions', { action: 'restart' })).summary, 'Restarted 3 of 3 nodes.');
  t.is(new Set([...before, ...(await pids())]).size, 6);

  const { failures, texts } = await load.stop();
  t.deepEqual(failures, []);
  t.deepEqual([...texts].sort(), ['one', 'two']);
});

test('a release that one node refuses changes no node', async (t) => {
  const cluster = await startCluster(t);
  await cluster.addNode({ variables: { size: '1m' } });
  await cluster.addNode({ variables: { size: 'huge' } });
  await cluster.deploy(cluster.site('one'));
  const rollout = await cluster.deploy(
    cluster.site('two', { more: 'client_max_body_size ${gatewright_size};' }),
  );
  t.like(rollout.error, { node: 'web-2', file: 'site.conf', line: 4 });
  t.deepEqual(statesOf(rollout), ['skipped', 'failed']);
  t.deepEqual(await cluster.served(), ['one', 'one']);
});

test('a release that fails its probe reaches one node, and no client', async (t) => {
  const cluster = await startCluster(t, { nodes: 3 });
  await cluster.deploy(cluster.site('one'));
  const load = startLoad(t, cluster.manager.url);
  const sick = cluster.site('sick', { more: 'location /health { return 500; }' });
  const rollout = await cluster.deploy(sick, { probe: { path: '/health' } });
  t.deepEqual(statesOf(rollout), ['failed', 'skipped', 'skipped']);
  t.regex(rollout.error.message, /the probe of http:.*\/health got status 500/);
  t.is(rollout.nodes[0].note, 'It serves release 1 again');
  const { failures, texts } = await load.stop();
  t.deepEqual([failures, [...texts]], [[], ['one']]);
  t.is((await rotationOf(cluster.manager)).length, 3);

  t.is(
    (await cluster.run('/groups/web/deploy', { probe: { path: '/health', status: 500 } })).state,
    'succeeded',
  );
});

test('a first release that fails leaves the nodes with none', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  await serve(t, (_, response) => response.end('other'), {
    port: cluster.port,
    host: cluster.nodes[1].address,
  });
  t.deepEqual(statesOf(await cluster.deploy(cluster.site('one'))), ['undone', 'failed']);
  t.deepEqual(await cluster.served(), [null, 'other']);
  t.like(await cluster.status(), { release: null });
  t.is((await cluster.api('POST', '/groups/web/rollback')).status, 409);
});

test('one node goes first, the rest keep the pace, and a second rollout is refused meanwhile', async (t) => {
  const cluster = await startCluster(t, { nodes: 3 });
  const gate = await heldOrigin(t);
  await cluster.import(cluster.site('one', { more: gate.location }));
  const options = { probe: { path: '/held' }, pace: { concurrency: 5, interval: 1000 } };
  const started = await cluster.call('POST', '/groups/web/deploy', options);
  await until(() => gate.held.length > 0);
  t.deepEqual(statesOf((await cluster.status()).rollout), ['applying', 'staged', 'staged']);

  const second = await cluster.api('POST', '/nodes/web-2/actions', { action: 'stop' });
  t.is(second.status, 409);
  t.regex(second.json.message, /in progress: deploy by ada/);
  gate.open();
  const { state, startedAt, finishedAt } = await cluster.finished(started);
  t.is(state, 'succeeded');
  t.true(Date.parse(finishedAt) - Date.parse(startedAt) >= 2000);
});

test('rollbacks walk back through the releases that served, and reach any by number', async (t) => {
  const cluster = await startCluster(t);
  await cluster.import(cluster.site('untested'));
  t.regex((await cluster.run('/groups/web/deploy')).summary, /untested/);
  await cluster.deploy(cluster.site('two'));
  const node = await cluster.addNode();
  await until(async () => (await node.says()) === 'two');
  await cluster.deploy(cluster.site('three'));
  await cluster.deploy(cluster.site('broken', { more: 'nonsense;' }));
  await cluster.deploy(cluster.site('five'));

  const back = async (json) => (await cluster.run('/groups/web/rollback', json)).release;
  t.deepEqual([await back(), await back()], [3, 2]);
  t.regex((await cluster.api('POST', '/groups/web/rollback')).json.message, /nothing to roll back to/);
  t.is(await back({ release: 5 }), 5);
  t.is(await node.says(), 'five');
  t.is((await cluster.api('POST', '/groups/web/rollback', { release: 9 })).status, 404);
});

test('the gateway follows a release that moves the port', async (t) => {
  const cluster = await startCluster(t, { nodes: 2 });
  await cluster.deploy(cluster.site('one'));
  const load = startLoad(t, cluster.manager.url);
  await cluster.deploy(cluster.site('two', { port: await freePort() }));
  await until(() => load.seen.texts.has('two'));
  t.deepEqual((await load.stop()).failures, []);
});

test('stale drafts, viewers and bad input are refused', async (t) => {
  const cluster = await startCluster(t);
  const { etag } = await cluster.import(cluster.site('one'));
  await cluster.import(cluster.site('two'));
  const viewer = { authorization: `Bearer ${cluster.manager.adminTokens.issue('viewer')}` };
  for (const [status, ...call] of [
    [412, 'POST', '/groups/web/deploy', {}, { 'if-match': etag }],
    [403, 'POST', '/groups/web/deploy', {}, viewer],
    [403, 'POST', '/groups/web/join-tokens', {}, viewer],
    [200, 'GET', '/groups/web/status', undefined, viewer],
    [400, 'POST', '/groups/web/deploy', { pace: { concurrency: 0 } }],
    [400, 'POST', '/groups/web/actions', { action: 'explode' }],
    [404, 'POST', '/groups/other/deploy'],
    [404, 'POST', '/nodes/nobody/actions', { action: 'stop' }],
    [404, 'GET', '/rollouts/none'],
  ]) {
    t.is((await cluster.api(...call)).status, status, JSON.stringify(call.slice(0, 3)));
  }
  t.deepEqual(await cluster.call('GET', '/groups/web/rollouts'), []);
});

test('the commands wait, print progress, and exit 1 with the place of an error', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const env = { GATEWRIGHT_URL: cluster.manager.url, GATEWRIGHT_TOKEN: cluster.manager.token };
  const nginx = (...args) => runCli(t, ['nginx', ...args], { env });
  await cluster.import(cluster.site('one'));
  const good = await nginx('deploy', 'web');
  t.is(good.code, 0, good.stderr);
  t.regex(good.stdout, /web-1: done/);

  await cluster.import(cluster.site('two', { more: 'nonsense;' }));
  const bad = await nginx('deploy', 'web');
  t.is(bad.code, 1);
  t.regex(bad.stderr, /web-1.*site\.conf:4.*unknown directive "nonsense"/);
  t.like(JSON.parse((await nginx('status', 'web', '--json')).stdout).nodes, [{ name: 'web-1', release: 1 }]);
});

test('a certificate goes out with its release, and a rollback brings the old one back', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const [{ address: host }] = cluster.nodes;
  const port = await freePort();
  const more = `listen ${host}:${port} ssl; ssl_certificate certificates/site.crt; ssl_certificate_key certificates/site.key;`;
  const certificates = [
    await makeCertificate(t, { names: `IP:${host}` }),
    await makeCertificate(t, { names: `IP:${host}` }),
  ];
  async function presents({ cert: ca }) {
    const socket = connect({ host, port, ca });
    await once(socket, 'secureConnect').finally(() => socket.destroy());
  }
  for (const certificate of certificates) {
    await cluster.call('PUT', '/groups/web/certificates/site', {
      certificate: certificate.cert,
      key: certificate.key,
    });
    await cluster.deploy(cluster.site('one', { more }));
    await t.notThrowsAsync(presents(certificate));
  }
  await cluster.run('/groups/web/rollback');
  await t.notThrowsAsync(presents(certificates[0]));
});

test('after a restore the nodes return to the release of the backup', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  await cluster.deploy(cluster.site('one'));
  const backup = await cluster.call('GET', '/backup');
  await cluster.deploy(cluster.site('two'));
  await cluster.call('POST', '/restore', backup);
  await until(async () => (await cluster.visit()).text.startsWith('one'));
  t.deepEqual(releasesOf(await cluster.status()), [1]);
});

test('a gateway with workers loses no request to a release or a rolling restart', async (t) => {
  const config = { server: { address: '127.0.0.1', workers: 2 } };
  const cluster = await startCluster(t, { nodes: 2, spawn: true, config });
  await cluster.deploy(cluster.site('one'));
  await until(async () => (await rotationOf(cluster.manager)).join() === '127.0.0.2,127.0.0.3');
  const load = startLoad(t, cluster.manager.url);
  t.is((await cluster.deploy(cluster.site('two'))).state, 'succeeded');
  t.is((await cluster.run('/groups/web/actions', { action: 'restart' })).state, 'succeeded');
  t.deepEqual((await load.stop()).failures, []);
});
