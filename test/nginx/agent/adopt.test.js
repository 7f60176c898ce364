import { execFile } from 'node:child_process';
import { appendFile, copyFile, readFile, readlink, realpath, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { handBackNginx } from '../../../src/nginx/agent/hand-back.ts';
import { startAgent } from '../../../src/nginx/agent/start.ts';
import { readStored } from '../../../src/nginx/agent/stored.ts';
import { tempFolder, writeFiles } from '../../support/files.js';
import { freePort, serve } from '../../support/http.js';
import { needs, pathOf } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { joinedNode, killNginx, log, releaseOf, says } from './support.js';

const test = needs('nginx');

/** An nginx that was started by hand, with everything of its own under one folder. */
async function machine(t, binary = pathOf('nginx')) {
  const folder = await tempFolder(t);
  const port = await freePort();
  const temp = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((it) => `${it}_temp_path ${it};`);
  const filesFor = (answer, more = '') => ({
    'nginx.conf': `pid run.pid; error_log error.log; events {}
      http { access_log access.log; ${temp.join(' ')} include site.conf; }`,
    'site.conf': `server { listen 127.0.0.1:${port}; ${more} return 200 ${answer}; }`,
  });
  const original = filesFor('by-hand');
  await writeFiles(join(folder, 'conf'), original);
  const config = join(folder, 'conf/nginx.conf');
  const flags = ['-p', '.', '-c', 'conf/nginx.conf', '-e', 'stderr', '-g', 'daemon on;'];
  const start = () => promisify(execFile)(binary, flags, { cwd: folder });
  await start();
  const pid = await until(async () => Number(await readFile(join(folder, 'run.pid'), 'utf8')));
  t.teardown(() => killNginx(join(folder, 'run.pid')));
  const release = (number, more) => releaseOf(number, filesFor(`v${number}`, more));
  return { config, port, pid, original, release, start };
}

test('an adopted nginx is backed up, taken over without a restart, and given back', async (t) => {
  const { config, port, pid, original, release } = await machine(t);
  const node = await joinedNode(t, { adopt: { config } });
  t.like(await node.client.status(), { mode: 'adopt', state: 'running', serving: undefined, nginx: { pid } });
  t.is(await readFile(join(node.data, 'backup', config, '../site.conf'), 'utf8'), original['site.conf']);
  t.is(await says(port), 'by-hand');
  await until(async () => (await node.client.logs({ kind: 'access' })).entries.length > 0);

  t.like(await node.deploy(release(1)), { ok: true, serving: { number: 1 } });
  t.is(await says(port), 'v1');
  t.is((await node.client.status()).nginx.pid, pid);
  t.is(Number(await readFile(join(config, '../../run.pid'), 'utf8')), pid);

  await node.client.act('stop');
  await node.restart({ adopt: undefined });
  t.like(await node.client.act('start'), { ok: true, serving: { number: 1 } });

  t.like(await node.client.withdraw(), { ok: true, serving: undefined });
  t.is(await says(port), 'by-hand');
  t.is(await readFile(config, 'utf8'), original['nginx.conf']);
});

test('an nginx that was stopped through the manager and started by hand is meant to run', async (t) => {
  const { config, port, release, start } = await machine(t);
  const node = await joinedNode(t, { adopt: { config } });
  await node.deploy(release(1));
  await node.client.act('stop');
  await start();
  const { nginx } = await until(async () => {
    const status = await node.client.status();
    return status.serving && status;
  });
  await until(async () => !(await readStored(join(node.data, 'state.json'))).stopped);
  process.kill(nginx.pid, 'SIGTERM');
  await until(async () => (await node.client.status()).state === 'down');
  await node.deploy(release(2));
  t.is(await says(port), 'v2');
});

test("a takeover that fails leaves the machine's configuration in place", async (t) => {
  const { config, port, original, release } = await machine(t);
  const taken = await serve(t, () => {});
  const node = await joinedNode(t, { adopt: { config } });
  const outcome = await node.deploy(release(1, `listen 127.0.0.1:${taken.port};`));
  t.like(outcome, { ok: false, restored: true });
  t.regex(outcome.messages[0].text, /Address already in use/);
  t.is(await says(port), 'by-hand');
  t.is(await readFile(config, 'utf8'), original['nginx.conf']);
});

test('one nginx cannot be adopted twice', async (t) => {
  const { config, release } = await machine(t);
  const { manager, deploy } = await joinedNode(t, { adopt: { config } });
  await deploy(release(1));
  const options = {
    registry: manager.registry,
    token: manager.token.text,
    name: 'b',
    adopt: { config },
    log,
  };
  await t.throwsAsync(startAgent({ ...options, data: await tempFolder(t) }), {
    message: /Another agent has/,
  });
});

test('an adopted nginx restarts from its own executable, even when it has to be remembered', async (t) => {
  const binary = join(await realpath(await tempFolder(t)), 'nginx');
  await copyFile(pathOf('nginx'), binary);
  const { config, release } = await machine(t, binary);
  const node = await joinedNode(t, { adopt: { config } });
  await node.deploy(release(1));
  await node.client.act('stop');
  await node.restart();
  t.true((await node.client.act('start')).ok);
  t.is(await readlink(`/proc/${(await node.client.status()).nginx.pid}/exe`), binary);
});

test("a hand-back tests the machine's files, names edits to them, and can be repeated or undone", async (t) => {
  const { config, port, pid, original, release } = await machine(t);
  const node = await joinedNode(t, { adopt: { config } });
  const { data } = node;
  await appendFile(config, '# later');
  t.regex((await node.deploy(release(1))).messages[0].text, /nginx\.conf was changed on this machine/);
  await t.throwsAsync(handBackNginx({ data }), { message: /Another agent .* Stop it first/ });
  await node.agent.close();

  const site = join(config, '../site.conf');
  await writeFile(site, '\nbogus;');
  await t.throwsAsync(handBackNginx({ data }), {
    message: /keeps its release.*site\.conf:2: unknown directive/s,
  });
  t.is(await says(port), 'v1');

  await writeFile(site, original['site.conf'].replace('by-hand', 'mended'));
  t.regex((await handBackNginx({ data })).join('\n'), /serves .* again.*site\.conf was edited meanwhile/s);
  t.is(await says(port), 'mended');
  t.is(await readFile(config, 'utf8'), `${original['nginx.conf']}# later`);
  t.regex((await handBackNginx({ data }))[0], /already/);

  await t.throwsAsync(node.restart({ adopt: undefined }), { message: /handed back. Give --adopt/ });
  await node.restart();
  await node.deploy(release(2));
  t.like(await node.client.status(), { serving: { number: 2 }, machineDrift: [], nginx: { pid } });
  await t.throwsAsync(handBackNginx({ data: await tempFolder(t) }), { message: /has adopted no nginx/ });
});
