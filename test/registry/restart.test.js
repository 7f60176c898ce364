import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { instanceInfo } from '../discovery/instance-info.js';
import { tempFolder } from '../support/files.js';
import { freePort } from '../support/http.js';
import { until } from '../support/wait.js';
import { registryProcess } from './cluster.js';
import { listed, runRegistry } from './support.js';

const FILE = 'registry/snapshot.jsonl';

test('kill -9 loses nothing that was acknowledged, overrides included', async (t) => {
  const node = await registryProcess(t, { port: await freePort() });
  for (const instanceId of '123456') await node.register({ instanceId });
  await node.call('DELETE', 'apps/A/6');
  await node.call('PUT', 'apps/A/5/status?value=OUT_OF_SERVICE');
  await node.kill();
  await node.start();
  await node.register({ instanceId: '5' });
  t.deepEqual(listed(await node.call('GET', 'apps')), ['A/1', 'A/2', 'A/3', 'A/4', 'A/5 OUT_OF_SERVICE']);
});

test('the file is rewritten as changes pile up, and keeps those that come meanwhile', async (t) => {
  const { source, data, close } = await runRegistry(t);
  for (let round = 0; round < 1002; round++) source.register(instanceInfo());
  source.register(instanceInfo({ instanceId: 'late', metadata: { text: 'a\u2028b' } }));
  await close();
  t.is((await readFile(join(data, FILE), 'utf8')).trim().split('\n').length, 3);
  t.deepEqual(listed(await (await runRegistry(t, { data })).call('GET', 'apps')), ['A/a1', 'A/late']);
});

for (const [title, content] of Object.entries({
  'an empty': '',
  'a newer': '{"format":"gatewright-registry","version":2}\n',
  'a cut-off': '{"format":"gatewright-registry","version":1}\n{"instance":{"app',
})) {
  test(`after ${title} snapshot, lists are refused while clients register again`, async (t) => {
    const data = await tempFolder(t, { [FILE]: content });
    const { call, register, health } = await runRegistry(t, { data });
    t.is((await register()).status, 204);
    for (const path of ['apps', 'apps/delta', 'apps/A', 'vips/a'])
      t.is((await call('GET', path)).status, 403);
    t.is(health().status, 'DEGRADED');
    t.is(await readFile(join(data, `${FILE}.damaged`), 'utf8'), content);
  });
}

test('the warm-up ends', async (t) => {
  const { call } = await runRegistry(t, { data: await tempFolder(t, { [FILE]: '' }), warmUp: 50 });
  t.true(await until(async () => (await call('GET', 'apps')).status === 200));
});

test('a registry that cannot write its snapshot serves, and says so', async (t) => {
  const { register, health } = await runRegistry(t, { data: await tempFolder(t, { registry: 'a file' }) });
  t.is((await register()).status, 204);
  t.regex(health().details.snapshotProblem, /registry/);
});
