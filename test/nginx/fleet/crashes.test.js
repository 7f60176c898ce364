import { startCluster } from '../../support/cluster.js';
import { echoOrigin, freePort, serve } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { deployHalfway, register, releasesOf, rotationOf, statesOf } from './support.js';

const test = needs('nginx').serial;

test('a manager killed in mid-rollout finishes it, or undoes it, when it is back', async (t) => {
  const cluster = await startCluster(t, { nodes: 2, spawn: true });
  const { manager } = cluster;
  await cluster.deploy(cluster.site('one'));
  const good = await deployHalfway(t, cluster, 'two');
  await manager.kill();
  t.deepEqual(await cluster.served(), ['two', 'one']);
  good.resume();
  await manager.start();
  t.is((await cluster.finished(good)).state, 'succeeded');
  t.deepEqual(await cluster.served(), ['two', 'two']);

  const port = await freePort();
  await serve(t, () => {}, { port, host: cluster.nodes[1].address });
  const bad = await deployHalfway(t, cluster, 'three', `listen \${gatewright_address}:${port};`);
  await manager.kill();
  bad.resume();
  await manager.start();
  t.deepEqual(statesOf(await cluster.finished(bad)), ['undone', 'failed']);
  t.deepEqual(await cluster.served(), ['two', 'two']);
  t.deepEqual(await rotationOf(manager), ['127.0.0.2', '127.0.0.3']);
});

test('a restarted manager keeps nodes whose agents are down, and upstreams whose services have not registered again', async (t) => {
  const cluster = await startCluster(t, { nodes: 2, spawn: true });
  const { manager } = cluster;
  await register(manager, 'shop', await echoOrigin(t, 'old'));
  const http = 'upstream shop {\n# gatewright:service shop\n}';
  await cluster.deploy(cluster.site('one', { http, more: 'location /shop { proxy_pass http://shop; }' }));
  await cluster.nodes[1].stopAgent();
  await manager.kill();
  await manager.start();
  t.deepEqual(await rotationOf(manager), ['127.0.0.2', '127.0.0.3']);

  await cluster.call('DELETE', '/nodes/web-2');
  await register(manager, 'shop', await echoOrigin(t, 'new'));
  await until(async () => (await cluster.visit('/shop')).json.name === 'new');
  await t.notThrowsAsync(until(async () => (await cluster.visit('/shop')).json.name === 'old'));
});

test('an agent killed in mid-rollout comes back to the release that the others returned to', async (t) => {
  const cluster = await startCluster(t, { nodes: 1 });
  const victim = await cluster.addNode({ spawn: true });
  await cluster.deploy(cluster.site('one'));

  // nginx tries a taken port for 2.5 s, and the port is freed once the agent is dead.
  const port = await freePort();
  const blocker = await serve(t, () => {}, { port, host: victim.address });
  await cluster.import(cluster.site('two', { more: `listen \${gatewright_address}:${port};` }));
  const started = await cluster.call('POST', '/groups/web/deploy');
  await until(async () => (await cluster.call('GET', '/nodes/web-2')).status.busy === 'apply');
  await victim.stopAgent();
  await blocker.close();

  const rollout = await cluster.finished(started);
  t.deepEqual(statesOf(rollout), ['undone', 'failed']);
  t.regex(rollout.summary, /Not rolled back yet.*web-2/);
  await victim.start();
  await until(async () => releasesOf(await cluster.status()).join() === '1,1');
  t.deepEqual(await cluster.served(), ['one', 'one']);
});
