import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { spareFolderOf } from '../../src/nginx/agent/layout.ts';
import { managerEnd } from '../nginx/agent/support.js';
import { listed, runRegistry } from '../registry/support.js';
import { tempFolder } from '../support/files.js';
import { echoOrigin } from '../support/http.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';
import { times } from '../upstream/support.js';
import { capFileSize, FROM_SOURCE, runGateway, withAndWithoutWorkers } from './support.js';

const test = needs('prlimit', 'script', 'nginx');
const DROPPED = 'gatewright_log_dropped_lines_total';
const ACCESS = { log: { access: true } };

function opened(t, path) {
  const descriptor = openSync(path, 'a');
  t.teardown(() => closeSync(descriptor));
  return descriptor;
}

/** Prints more than any buffer on the way holds. */
const flood = (gateway) => times(20, () => gateway.request('/fault/print/10'));
const jsonLines = (text) => text.split('\n').filter((line) => line.includes('{') || line.includes('xx'));

withAndWithoutWorkers(
  test,
  'with its output on /dev/full, it serves, counts and stops',
  async (t, workers) => {
    const gateway = await runGateway(t, ACCESS, { workers, output: opened(t, '/dev/full') });
    await gateway.untilIs('log', 'DEGRADED');
    t.regex((await gateway.health()).log.details.problem, /ENOSPC/);
    const before = await gateway.metric(DROPPED);
    for (const path of ['/fault/print/3', '/fault/complain']) t.is((await gateway.request(path)).status, 200);
    // Three lines, the complaint, and a line of the access log for each.
    await until(async () => (await gateway.metric(DROPPED)) >= before + 6);
    t.is(await gateway.metric('gatewright_health_status{component="log",status="DEGRADED"}'), 1);
    t.is(await gateway.metric('gatewright_health_status{component="log",status="UP"}'), 0);
    t.is(await gateway.stop(), 0);
  },
);

test.serial(
  'a log whose disk fills in mid-line goes on with whole lines, and says what it lost',
  async (t) => {
    const file = join(await tempFolder(t), 'log');
    const gateway = await runGateway(t, ACCESS, { output: opened(t, file) });
    await until(() => readFileSync(file, 'utf8').includes('is serving'));
    capFileSize([gateway.child.pid], statSync(file).size + 20);
    await times(5, () => gateway.request('/lost'));
    await until(async () => (await gateway.metric(DROPPED)) >= 5);
    capFileSize([gateway.child.pid], 'unlimited');
    await gateway.untilIs('log', 'UP');
    await gateway.request('/kept');
    await gateway.stop();

    const lines = readFileSync(file, 'utf8').split('\n');
    const torn = lines.findIndex((line) => line.length === 20);
    t.regex(JSON.parse(lines[torn + 1]).msg, /^\d+ log lines were dropped$/);
    t.true(lines.slice(torn + 1, -1).some((line) => JSON.parse(line).path === '/kept'));
  },
);

withAndWithoutWorkers(test, 'a reader that pauses loses lines, but never part of one', async (t, workers) => {
  const gateway = await runGateway(t, ACCESS, { workers });
  gateway.child.stdout.pause();
  await Promise.all([flood(gateway), flood(gateway)]);
  await until(async () => (await gateway.metric(DROPPED)) > 200);
  await gateway.untilIs('log', 'DEGRADED');
  gateway.child.stdout.resume();
  await gateway.untilIs('log', 'UP');
  const closed = once(gateway.child, 'close');
  t.is(await gateway.stop(), 0);
  await closed;
  const lines = jsonLines(gateway.printed).map((line) => JSON.parse(line));
  t.true(lines.some(({ msg }) => /log lines were dropped/.test(msg)));
  t.true(lines.some(({ signal }) => signal === 'SIGTERM'));
});

withAndWithoutWorkers(test, 'it stops though nobody reads its output', async (t, workers) => {
  const gateway = await runGateway(t, ACCESS, { workers });
  gateway.child.stdout.pause();
  await flood(gateway);
  t.is(await gateway.stop(), 0);
});

withAndWithoutWorkers(test, 'it serves and stops after its reader has gone', async (t, workers) => {
  const gateway = await runGateway(t, ACCESS, { workers });
  gateway.child.stdout.destroy();
  gateway.child.stderr.destroy();
  for (const path of ['/fault/print/3', '/fault/complain']) t.is((await gateway.request(path)).status, 200);
  await gateway.untilIs('log', 'DEGRADED');
  t.is(await gateway.stop(), 0);
});

withAndWithoutWorkers(test, 'a terminal that nobody reads does not hold it up', async (t, workers) => {
  const wrap = (command) => [pathOf('script'), '-qec', `exec '${command.join("' '")}'`, '/dev/null'];
  const gateway = await runGateway(t, ACCESS, { workers, wrap });
  await until(() => gateway.printed.includes('Console'));
  gateway.child.kill('SIGSTOP');
  await flood(gateway);
  await gateway.untilIs('log', 'DEGRADED');
  gateway.child.kill('SIGCONT');
  await gateway.untilIs('log', 'UP');
  await gateway.request('/readable');
  await until(() => /info .* path="\/readable"/.test(gateway.printed));
  gateway.child.stdin.write('\x03');
  t.is(await gateway.exited, 0);
});

test.serial('register works and stops with its output on /dev/full', async (t) => {
  const [registry, origin, full] = [await runRegistry(t), await echoOrigin(t), opened(t, '/dev/full')];
  const args = [...FROM_SOURCE, 'register', 'shop', origin.url, '--registry', registry.url];
  const child = spawn(process.execPath, args, { stdio: ['ignore', full, full] });
  t.teardown(() => child.kill('SIGKILL'));
  const count = async () => listed(await registry.call('GET', 'apps')).length;
  await until(async () => (await count()) === 1);
  child.kill();
  t.deepEqual(await once(child, 'exit'), [0, null]);
  await until(async () => (await count()) === 0);
});

test.serial('the agent joins and stops with its output on /dev/full', async (t) => {
  const [manager, data, full] = [await managerEnd(t), await tempFolder(t), opened(t, '/dev/full')];
  t.teardown(() => rm(spareFolderOf(data), { recursive: true, force: true }));
  const flags = ['--registry', manager.registry, '--token', manager.token.text, '--address', '127.0.0.1'];
  const args = [...FROM_SOURCE, 'agent', '--name', 'web-1', '--data', data, ...flags];
  const child = spawn(process.execPath, args, { stdio: ['ignore', full, full] });
  t.teardown(() => child.kill('SIGKILL'));
  const { client, claim } = await manager.meet();
  await client.tell('joins', claim);
  child.kill();
  t.deepEqual(await once(child, 'exit'), [0, null]);
});
