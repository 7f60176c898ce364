import { rm } from 'node:fs/promises';
import { Agent } from 'node:http';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { openAdminTokens } from '../../../src/auth/admin-tokens.ts';
import { registryClient } from '../../registry/support.js';
import { runCli, spawnCli } from '../../support/cli.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { echoOrigin, freePort, request, serve } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { times } from '../../upstream/support.js';

const PID_FILTER = `export default { type: 'post', run: (ctx) => ctx.set('x-pid', String(process.pid)) }`;

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function replaceOne(pids) {
  const [victim] = await pids();
  process.kill(victim, 'SIGKILL');
  await until(() => !isAlive(victim));
  await until(async () => (await pids()).filter((pid) => pid !== victim).length === 2);
}

/** Starts the real command. `eachWorker` gives an answer from each of two workers, and keeps to them. */
async function startWorkers(t, routes, { files, workers = '2' } = {}) {
  const cwd = await tempFolder(t, {
    'routes.yml': JSON.stringify(routes),
    'filters/pid.js': PID_FILTER,
    ...files,
  });
  // With port 0, the one that the system gives is free for any other test until the workers listen.
  const port = String(await freePort());
  const cli = spawnCli(t, ['start', '--port', port, '--registry-port', '0', '--workers', workers], { cwd });
  const started = await until(() => cli.stdout.split('\n').find((line) => line.includes('is serving')), {
    timeout: 150_000,
  });
  const { url, registryUrl } = JSON.parse(started);
  const token = (await openAdminTokens(join(cwd, '.gatewright'))).issue('admin');
  const admin = (path, method) =>
    request(`${url}/actuator/${path}`, { method, headers: { authorization: `Bearer ${token}` } });
  const agents = [];
  /** Any worker that runs may accept a connection, so this one is paused meanwhile. */
  async function connectPast(pid) {
    const agent = new Agent({ keepAlive: true });
    t.teardown(() => agent.destroy());
    process.kill(pid, 'SIGSTOP');
    const signal = AbortSignal.timeout(30_000);
    await request(`${url}/no-route`, { agent, signal }).finally(() => process.kill(pid, 'SIGCONT'));
    return agent;
  }
  async function eachWorker(path) {
    if (agents.length === 0) {
      const [first, second] = await pids();
      agents.push(await connectPast(second), await connectPast(first));
    }
    return [await request(url + path, { agent: agents[0] }), await request(url + path, { agent: agents[1] })];
  }
  const pids = async () => (await admin('health')).json.components.workers.details.pids;
  const statuses = async (path) => (await eachWorker(path)).map(({ status }) => status).join();
  return { cli, cwd, url, registryUrl, admin, eachWorker, statuses, pids };
}

test.serial(
  'registrations, reloads and forced breakers reach every worker, and metrics add up',
  async (t) => {
    const origin = await echoOrigin(t);
    const { cwd, url, registryUrl, admin, statuses } = await startWorkers(t, { routes: {} });
    await registryClient(registryUrl).register({ app: 'SHOP', port: { $: origin.port, '@enabled': 'true' } });
    await until(async () => (await statuses('/shop/x')) === '200,200');

    await writeFiles(cwd, { 'routes.yml': 'routes: { counted: { serviceId: shop }, all: /**=shop }' });
    t.is((await admin('refresh', 'POST')).status, 200);
    await times(10, () => request(`${url}/counted`));
    t.true(
      (await admin('prometheus')).text.includes(
        'gatewright_requests_total{route="counted",status="200"} 10\n',
      ),
    );
    t.is((await request(`${url}/routes-of-buses`, { body: 'kept' })).json.body, 'kept');

    await writeFiles(cwd, { 'routes.yml': 'routes: [oops' });
    t.is((await admin('refresh', 'POST')).status, 422);
    t.is(await statuses('/counted'), '200,200');

    t.like((await admin('breakers/shop/open', 'POST')).json, { state: 'open' });
    t.is(await statuses('/counted'), '503,503');
  },
);

test.serial('a dead worker is replaced by one that knows all that the others do', async (t) => {
  const origin = await echoOrigin(t);
  const { registryUrl, admin, statuses, pids } = await startWorkers(t, {
    routes: { old: { url: origin.url } },
  });
  await registryClient(registryUrl).register({ app: 'SHOP', port: { $: origin.port, '@enabled': 'true' } });
  await admin('breakers/url:old/open', 'POST');
  await replaceOne(pids);
  t.deepEqual([await statuses('/shop/x'), await statuses('/old/x')], ['200,200', '503,503']);
});

test.serial('a new worker runs the filters in force, though the files have since been refused', async (t) => {
  const files = {
    'filters/answer.js':
      "import { text } from './_text.js'; export default { type: 'pre', run: (ctx) => ctx.reply(200, text) }",
    'filters/_text.js': "export const text = 'in force'",
  };
  const { cwd, admin, eachWorker, pids } = await startWorkers(t, { routes: {} }, { files });
  await writeFiles(cwd, { 'filters/broken.js': 'export default {' });
  await writeFiles(cwd, { 'filters/_text.js': "export const text = 'refused'" });
  await rm(join(cwd, 'filters/answer.js'));
  t.is((await admin('refresh', 'POST')).status, 422);
  await replaceOne(pids);
  t.deepEqual(
    (await eachWorker('/x')).map(({ text }) => text),
    ['in force', 'in force'],
  );
});

test.serial('a frozen worker takes no connections', async (t) => {
  const { url, pids } = await startWorkers(t, { routes: {} });
  const [frozen, other] = await pids();
  process.kill(frozen, 'SIGSTOP');
  t.teardown(() => process.kill(frozen, 'SIGCONT'));
  const answers = await Promise.all(Array.from({ length: 20 }, () => request(`${url}/x`)));
  t.deepEqual(new Set(answers.map(({ headers }) => headers['x-pid'])), new Set([String(other)]));
});

test.serial('while the primary is paused, new clients are served, under a large limit too', async (t) => {
  const origin = await echoOrigin(t);
  const routes = { large: { url: origin.url, rateLimit: { limit: 1_000_000, per: '1h' } } };
  const { cli, url, eachWorker } = await startWorkers(t, { routes });
  const statusOfNew = async () =>
    (await request(`${url}/large`, { signal: AbortSignal.timeout(5000) })).status;
  // Leases grow with use, and shrink again if this machine holds the test up.
  const statuses = await until(async () => {
    await times(50, () => eachWorker('/large'));
    cli.child.kill('SIGSTOP');
    return times(5, statusOfNew).finally(() => cli.child.kill('SIGCONT'));
  });
  t.deepEqual(statuses, Array(5).fill(200));
});

test.serial('auto gives a worker to each core', async (t) => {
  const { admin } = await startWorkers(t, { routes: {} }, { workers: 'auto' });
  t.is((await admin('health')).json.components.workers?.details.pids.length ?? 1, availableParallelism());
});

test.serial('no worker outlives its parent', async (t) => {
  const { cli, pids } = await startWorkers(t, { routes: {} });
  t.is((await pids()).length, 2);
  cli.child.kill('SIGKILL');
  // Workers share its output, which closes only when the last of them has gone.
  await cli.exited;
});

test.serial('SIGTERM drains the workers', async (t) => {
  let held;
  const origin = await serve(t, (_req, res) => (held = res));
  const { cli, url } = await startWorkers(t, { routes: { slow: { url: origin.url } } });
  const answer = request(`${url}/slow`);
  await until(() => held);
  cli.child.kill('SIGTERM');
  await until(() => cli.stdout.includes('Stopping'));
  held.end('whole');
  t.deepEqual([(await answer).text, await cli.exited], ['whole', 0]);
});

test.serial('the console signs in through any worker', async (t) => {
  const { cwd, url } = await startWorkers(t, { routes: {} });
  const password = (await runCli(t, ['password'], { cwd })).stdout.trim();
  const headers = { 'x-gatewright-console': '1' };
  const signedIn = await request(`${url}/console/api/session`, {
    headers,
    json: { name: 'admin', password },
  });
  headers.cookie = signedIn.headers['set-cookie'][0].split(';')[0];
  const roles = await times(
    4,
    async () => (await request(`${url}/console/api/session`, { headers })).json.role,
  );
  t.deepEqual(roles, Array(4).fill('admin'));
});

test.serial('rate limits and caps hold for the whole gateway', async (t) => {
  const held = [];
  const { url: quick } = await echoOrigin(t);
  const { url: slow } = await serve(t, (_req, res) => held.push(res));
  const { url, eachWorker, statuses } = await startWorkers(t, {
    routes: {
      small: { url: quick, rateLimit: { limit: 5, per: '1h' } },
      large: { url: quick, rateLimit: { limit: 400, per: '1h' } },
      capped: { url: slow, rateLimit: { maxConcurrent: 1 } },
    },
  });
  const admitted = async (path, rounds) =>
    (await times(rounds, () => eachWorker(path))).flat().filter(({ status }) => status === 200);
  const small = await admitted('/small', 6);
  t.deepEqual([small.length, new Set(small.map(({ headers }) => headers['x-pid'])).size], [5, 2]);
  t.is((await admitted('/large', 225)).length, 400);

  const first = request(`${url}/capped`);
  await until(() => held.length === 1);
  t.is(await statuses('/capped'), '429,429');
  held[0].end();
  await first;
  const release = setInterval(() => held.at(-1).end(), 20);
  t.teardown(() => clearInterval(release));
  await until(async () => (await statuses('/capped')) === '200,200');
});
