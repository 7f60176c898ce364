import { startCluster, startManager } from '../../support/cluster.js';
import { request } from '../../support/http.js';
import { query, startPostgres } from '../../support/postgres.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { deployHalfway, heldOrigin, rotationOf, startLoad, statesOf } from './support.js';

const test = needs('nginx', 'postgres', 'initdb');

let postgres;
test.before(async () => (postgres = await startPostgres()));
test.after.always(() => postgres?.stop());

/** Two managers on one database. The agents are in the first one's registry only. */
async function twoManagers(t, options) {
  const config = { nginx: { database: await postgres.createDatabase(), secretKey: 'k'.repeat(32) } };
  const cluster = await startCluster(t, { nodes: 2, config, ...options });
  return { cluster, other: await startManager(t, { config }) };
}

test.serial(
  'of two managers one runs a rollout, and the other finishes it when that one is killed',
  async (t) => {
    const { cluster, other } = await twoManagers(t, { spawn: true });
    await cluster.import(cluster.site('one'));
    const answers = await Promise.all([cluster, other].map((each) => each.api('POST', '/groups/web/deploy')));
    t.deepEqual(answers.map(({ status }) => status).sort(), [202, 409]);
    await cluster.finished(answers.find(({ status }) => status === 202).json);

    const started = await deployHalfway(t, cluster, 'two');
    await cluster.manager.kill();
    t.deepEqual(await cluster.served(), ['two', 'one']);
    started.resume();
    cluster.manager = other;
    t.is((await cluster.finished(started)).state, 'succeeded');
    t.deepEqual(await cluster.served(), ['two', 'two']);
    t.deepEqual(await rotationOf(other), ['127.0.0.2', '127.0.0.3']);
  },
);

test.serial("a restart drains the other manager's gateway too", async (t) => {
  const { cluster, other } = await twoManagers(t);
  const origin = await heldOrigin(t);
  await cluster.deploy(cluster.site('one', { more: origin.location }));
  await until(async () => (await rotationOf(other)).length === 2);
  const slow = [1, 2].map(() => request(`${other.url}/site/held`));
  await until(() => origin.held.length === 2);
  const load = startLoad(t, other.url);

  const started = await cluster.call('POST', '/groups/web/actions', { action: 'restart' });
  await until(async () => !(await other.api('GET', '/nodes/web-1')).json.inService);
  t.deepEqual(statesOf((await cluster.status()).rollout), ['draining', 'waiting']);
  origin.open();
  t.deepEqual(
    (await Promise.all(slow)).map(({ text }) => text),
    ['late', 'late'],
  );
  t.is((await cluster.finished(started)).summary, 'Restarted 2 of 2 nodes.');
  t.deepEqual((await load.stop()).failures, []);
});

test.serial('a manager that is stopped hands its rollout over', async (t) => {
  const { cluster, other } = await twoManagers(t);
  const started = await deployHalfway(t, cluster, 'one');
  await cluster.manager.gateway.close();
  started.resume();
  cluster.manager = other;
  t.is((await cluster.finished(started)).summary, 'Release 1 is on 2 nodes.');
});

test.serial('a manager that has lost its lease changes no further node', async (t) => {
  const database = await postgres.createDatabase();
  const cluster = await startCluster(t, { nodes: 2, config: { nginx: { database } } });
  const started = await deployHalfway(t, cluster, 'one');
  await query(database, "update rollouts set owner = 'another manager'");
  started.resume();
  await until(() =>
    cluster.manager.gateway.logs.some(({ reason }) => /has taken the rollout over/.test(reason)),
  );
  t.deepEqual(await cluster.served(), ['one', null]);
});
