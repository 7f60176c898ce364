// A real primary is killed under load, behind Sentinel and in a cluster.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { loginGateway } from '../features/login/support.js';
import { withPlugins } from '../gateway/plugins/support.js';
import { tempFolder } from '../support/files.js';
import { freePort } from '../support/http.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';

const test = needs('redis-server', 'redis-cli');

const PASSWORD = 'the-password';
const COUNT = `export default { setup: (host) => ({ filters: () => [{ type: 'post',
  run: async (ctx) => ctx.set('x-count', String(await host.store.increment(ctx.get('x-client')))) }] }) };`;

const cli = async (...args) =>
  (await promisify(execFile)(pathOf('redis-cli'), ['-a', PASSWORD, '--no-auth-warning', ...args.map(String)]))
    .stdout;

async function startNode(t, lines, ...flags) {
  const port = await freePort();
  const all = [`port ${port}`, 'bind 127.0.0.1', `requirepass ${PASSWORD}`, ...lines];
  const cwd = await tempFolder(t, { 'redis.conf': `${all.join('\n')}\n` });
  const child = spawn(pathOf('redis-server'), [join(cwd, 'redis.conf'), ...flags], { cwd, stdio: 'ignore' });
  const kill = async () => child.kill('SIGKILL') && once(child, 'exit');
  t.teardown(kill);
  const call = (...args) => cli('-p', port, ...args);
  await until(async () => (await call('ping')).includes('PONG'), { interval: 50 });
  return { port, address: `127.0.0.1:${port}`, kill, call };
}

const DATA = ['save ""', `masterauth ${PASSWORD}`, 'repl-diskless-sync-delay 0'];
const shows = (node, command, text) =>
  until(async () => text.test(await node.call(...command)), { interval: 100 });

/**
 * Two gateways share sessions that are in Redis. Resolves to what checks, after a failover, that they are
 * still there, and that a refresh and a logout are shared.
 */
async function sharedSessions(t, config) {
  const settings = { ...config, oidc: { session: { store: 'redis', secret: PASSWORD.repeat(3) } } };
  const first = await loginGateway(t, settings);
  const { issuer } = first;
  const second = await loginGateway(t, { ...settings, issuer });
  const gateways = [first, second];
  // By its effect, as health may still tell of the old primary.
  const shared = () =>
    until(async () => (await second.callAs(await first.signedIn())).status === 200, { timeout: 120_000 });
  await shared();
  const ann = await first.signedIn();
  issuer.expireAtOnce();
  const bob = await first.signedIn('bob');
  issuer.edit = undefined;

  return async () => {
    await shared();
    t.is((await second.callAs(ann)).json.headers['x-user'], 'ann');
    const answers = await Promise.all([...gateways, ...gateways].map((one) => one.callAs(bob)));
    t.deepEqual(
      answers.map(({ status }) => status),
      [200, 200, 200, 200],
    );
    t.is(issuer.grants.filter((type) => type === 'refresh_token').length, 1);
    await first.callAs(ann, '/oauth2/logout');
    await until(async () => (await second.callAs(ann)).status === 401);
  };
}

/** Two gateways share a limit and a store before `kill` and after it, and no request fails in between. */
async function assertSurvives(t, config, kill) {
  const rateLimit = { limit: 150, per: '1h', by: 'header:X-Client' };
  const gateways = await Promise.all(
    [1, 2].map(() => withPlugins(t, { count: COUNT }, { ...config, rateLimit, plugins: { count: true } })),
  );
  let clients = 0;
  const statuses = new Set();
  async function isShared() {
    const headers = { 'x-client': String(clients++) };
    await gateways[0].request('/a', { headers }).then(({ status }) => statuses.add(status));
    const second = await gateways[1].request('/a', { headers });
    statuses.add(second.status);
    return second.headers['x-count'] === '2' && second.headers['x-ratelimit-remaining'] === '148';
  }
  /** Enough clients to reach every shard. */
  async function allShared() {
    for (let count = 0; count < 20; count++) if (!(await isShared())) return false;
    return true;
  }
  const assertSessionsLast = await sharedSessions(t, config);
  await until(allShared);

  let isOver = false;
  const loads = [1, 2, 3].map(async () => {
    while (!isOver) await isShared().then(() => sleep(10));
  });
  try {
    await kill();
    await until(async () => !(await isShared()));
    await until(allShared, { timeout: 120_000 });
  } finally {
    isOver = true;
    await Promise.all(loads);
  }
  t.deepEqual([...statuses], [200]);
  await assertSessionsLast();
  t.log(`${clients * 2} requests`);
  t.false(JSON.stringify(gateways.map(({ logs }) => logs)).includes(PASSWORD));
}

test.serial("behind Sentinel, by Spring's keys, no request fails and sharing resumes", async (t) => {
  const primary = await startNode(t, DATA);
  const replica = await startNode(t, [...DATA, `replicaof 127.0.0.1 ${primary.port}`]);
  await shows(replica, ['info', 'replication'], /master_link_status:up/);
  const watching = [
    `monitor main 127.0.0.1 ${primary.port} 1`,
    `auth-pass main ${PASSWORD}`,
    'down-after-milliseconds main 2000',
    'failover-timeout main 5000',
  ];
  const sentinel = await startNode(
    t,
    watching.map((line) => `sentinel ${line}`),
    '--sentinel',
  );
  await shows(sentinel, ['sentinel', 'replicas', 'main'], /master-link-status\nok/);
  const nodes = `127.0.0.1:${await freePort()},${sentinel.address}`;
  const config = {
    'spring.redis': {
      password: PASSWORD,
      database: 2,
      sentinel: { master: 'main', nodes, password: PASSWORD },
    },
    'zuul.ratelimit': { enabled: true, repository: 'REDIS', responseHeaders: 'standard' },
  };
  await assertSurvives(t, config, primary.kill);
  t.regex(await replica.call('info', 'keyspace'), /db2:keys=/);
});

test.serial('in a cluster, with a narrow ACL, no request fails and sharing resumes', async (t) => {
  const rights =
    'eval evalsha time info hmget hset pexpire get set del pttl zadd zrem zcard zpopmin zremrangebyscore cluster|slots cluster|info';
  const user = `user gateway on >${PASSWORD} ~gatewright:* +${rights.replaceAll(' ', ' +')}`;
  const nodes = [];
  for (let count = 0; count < 6; count++) {
    nodes.push(
      await startNode(t, [
        ...DATA,
        user,
        'cluster-enabled yes',
        `cluster-port ${await freePort()}`,
        'cluster-node-timeout 2000',
      ]),
    );
  }
  await cli(
    '--cluster',
    'create',
    ...nodes.map(({ address }) => address),
    '--cluster-replicas',
    1,
    '--cluster-yes',
  );
  for (const node of nodes) {
    await shows(node, ['info', 'replication'], /master_link_status:up|state=online/);
    await until(async () => (await node.call('cluster', 'nodes')).match(/slave/g)?.length === 3, {
      interval: 100,
    });
  }
  const redis = `redis+cluster://gateway:${PASSWORD}@${nodes[0].address},${nodes[1].address}`;
  // All sessions are in one slot, so its primary is the one to kill.
  const kill = async () => {
    for (const node of nodes) {
      if (!/role:master/.test(await node.call('info', 'replication'))) continue;
      if ((await node.call('keys', '*{:login}*')).trim()) return node.kill();
    }
    throw new Error('No primary has the sessions');
  };
  await assertSurvives(t, { redis }, kill);
});
