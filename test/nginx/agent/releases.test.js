import { appendFile, chmod, mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createIdentity } from '../../../src/nginx/link/identity.ts';
import { idOf } from '../../../src/nginx/link/release.ts';
import { tempFolder } from '../../support/files.js';
import { echoOrigin, freePort, request, serve } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { joinedNode, liveFiles, releaseOf, says, site } from './support.js';

const test = needs('nginx');

test('the first release starts nginx, and the next is served as soon as it is proven', async (t) => {
  const node = await joinedNode(t);
  t.like(await node.client.status(), { state: 'stopped', serving: undefined, address: '127.0.0.1' });
  for (const number of [1, 2, 3]) {
    const release = site(number, node.port);
    t.deepEqual(await node.deploy(release), { ok: true, messages: [], serving: idOf(release) });
    t.is(await node.says(), `v${number}`);
  }
  const status = await node.client.status();
  t.like(status, { state: 'running', installed: { number: 3 }, nginx: { name: 'nginx', workers: 1 } });
  t.deepEqual(status.drift, []);
  t.true(status.connections.requests >= 3);
  t.is((await readdir(join(node.data, 'releases'))).length, 1);
});

test('staging changes nothing, and a fault comes with its file and line', async (t) => {
  const node = await joinedNode(t);
  await node.deploy(site(1, node.port));
  t.true((await node.client.stage(site(2, node.port))).ok);
  const unknown = site(3, node.port, 'bogus on;');
  t.like(await node.client.stage(unknown), {
    ok: false,
    messages: [{ level: 'emerg', text: 'unknown directive "bogus"', file: 'sites/app.conf', line: 4 }],
  });
  t.like(await node.client.apply(idOf(unknown)), { ok: false, restored: true, serving: { number: 1 } });
  t.like(await node.client.stage(site(4, node.port, 'include gone.conf;')), {
    ok: false,
    messages: [{ file: 'sites/app.conf', line: 4 }],
  });
  t.is(await node.says(), 'v1');
});

test('a warning is shown and does not block', async (t) => {
  const node = await joinedNode(t);
  const release = site(1, node.port, 'gzip_types text/html;');
  t.like(await node.client.stage(release), { ok: true, messages: [{ level: 'warn', line: 4 }] });
  t.true((await node.client.apply(idOf(release))).ok);
});

test('a release that cannot bind its port is undone, on disk too', async (t) => {
  const node = await joinedNode(t);
  const taken = await serve(t, () => {});
  await node.deploy(site(1, node.port));
  const outcome = await node.deploy(site(2, node.port, `listen 127.0.0.1:${taken.port};`));
  t.like(outcome, { ok: false, restored: true, serving: { number: 1 } });
  t.regex(outcome.messages[0].text, /bind\(\) to .* Address already in use/);
  t.true((await node.client.act('restart')).ok);
  t.is(await node.says(), 'v1');
});

test('a first release that cannot start leaves no release', async (t) => {
  const node = await joinedNode(t);
  const taken = await serve(t, () => {});
  t.like(await node.deploy(site(1, taken.port)), { ok: false, restored: true, serving: undefined });
  t.like(await node.client.status(), { state: 'stopped', installed: undefined });
  t.true((await node.deploy(site(2, node.port))).ok);
});

test('a clash with the running nginx is reported, wherever the release sends its errors', async (t) => {
  const node = await joinedNode(t);
  const limitedBy = (number, key) =>
    releaseOf(number, {
      'nginx.conf': `error_log /dev/null; events {} http { limit_req_zone ${key} zone=z:1m rate=1r/s; }`,
    });
  await node.deploy(limitedBy(1, '$remote_addr'));
  const outcome = await node.deploy(limitedBy(2, '$host'));
  t.like(outcome, { ok: false, restored: true, serving: { number: 1 } });
  t.regex(outcome.messages[0].text, /previously it used/);
});

test('a release whose workers cannot start is undone', async (t) => {
  const node = await joinedNode(t);
  await node.deploy(site(1, node.port));
  const main = `worker_processes 4; working_directory ${node.data}/none; events {}`;
  const outcome = await node.deploy(releaseOf(2, { 'nginx.conf': main }));
  t.like(outcome, { ok: false, restored: true, serving: { number: 1 } });
  t.regex(outcome.messages[0].text, /chdir/);
  t.is(await node.says(), 'v1');
});

test('applying twice reloads once, and new content under the same number is a new release', async (t) => {
  const node = await joinedNode(t);
  const release = site(1, node.port, 'location /worker { return 200 $pid; }');
  const worker = async () => (await request(`http://127.0.0.1:${node.port}/worker`)).text;
  await node.client.stage(release);
  const outcomes = await Promise.all([1, 2, 3].map(() => node.client.apply(idOf(release))));
  t.true(outcomes.every(({ ok }) => ok));
  const first = await worker();
  await node.deploy(release);
  t.is(await worker(), first);
  await node.deploy(site(1, node.port, 'location /worker { return 200 other; }'));
  t.is(await worker(), 'other');
});

test('hand edits show as drift; an apply mends them and keeps a copy', async (t) => {
  const node = await joinedNode(t);
  const release = site(1, node.port);
  await node.deploy(release);
  const files = await liveFiles(node.data);
  await appendFile(join(files, 'sites/app.conf'), '# mine');
  await writeFile(join(files, 'sites/new.conf'), '');
  await rm(join(files, 'nginx.conf'));
  t.deepEqual((await node.client.status()).drift, [
    { file: 'nginx.conf', change: 'missing' },
    { file: 'sites/app.conf', change: 'changed' },
    { file: 'sites/new.conf', change: 'added' },
  ]);
  t.false((await node.client.act('restart')).ok);
  t.is(await node.says(), 'v1');

  t.true((await node.client.apply(idOf(release))).ok);
  t.deepEqual((await node.client.status()).drift, []);
  t.regex(await readFile(join(node.data, 'edited/files/sites/app.conf'), 'utf8'), /# mine/);
});

test('stop, start, kill, reload and withdraw', async (t) => {
  const node = await joinedNode(t);
  const { client } = node;
  t.regex((await client.act('start')).messages[0].text, /no release yet/);
  await node.deploy(site(1, node.port));
  t.like(await client.act('reload'), { ok: true, serving: { number: 1 } });
  t.true((await client.act('stop')).ok);
  await t.throwsAsync(node.says, { code: 'ECONNREFUSED' });
  t.regex((await client.act('reload')).messages[0].text, /not running/);

  t.like(await node.deploy(site(2, node.port)), { ok: true, serving: undefined });
  t.like(await client.status(), { state: 'stopped', installed: { number: 2 } });
  t.like(await client.act('start'), { ok: true, serving: { number: 2 } });

  t.true((await client.act('kill')).ok);
  await t.throwsAsync(node.says, { code: 'ECONNREFUSED' });
  t.true((await client.act('start')).ok);
  t.is(await node.says(), 'v2');

  t.true((await client.withdraw()).ok);
  t.like(await client.status(), { state: 'stopped', installed: undefined });
});

test('a request in flight outlives a release, and its worker counts as draining', async (t) => {
  const node = await joinedNode(t);
  let held;
  const origin = await serve(t, (_, response) => (held = response));
  await node.deploy(site(1, node.port, `location /slow { proxy_pass ${origin.url}; }`));
  const answer = request(`http://127.0.0.1:${node.port}/slow`);
  await until(() => held);
  await node.deploy(site(2, node.port));
  t.like((await node.client.status()).nginx, { workers: 1, drainingWorkers: 1 });
  held.end('done');
  t.is((await answer).text, 'done');
});

test("a tree made for the machine's nginx runs under the data folder, however long its path", async (t) => {
  const parent = await tempFolder(t);
  const data = join(parent, 'a "long" name '.repeat(8));
  const node = await joinedNode(t, { data, variables: { greeting: 'a "b"; c' } });
  const origin = await echoOrigin(t);
  const files = {
    'nginx.conf': `daemon off; master_process off; pid /run/gatewright-test.pid;
      error_log /var/log/nginx/test-error.log;
      events {}
      http { access_log /var/log/nginx/test/all.log; deny all; include /etc/nginx/app.conf; } # end`,
    'app.conf': `server { listen 127.0.0.1:${node.port}; allow all; client_body_temp_path bodies;
      location = / { return 200 "\${gatewright_greeting}"; }
      location /upload { proxy_pass ${origin.url}; } }`,
  };
  t.like(await node.deploy(releaseOf(1, files, '/etc/nginx')), { ok: true });
  t.is(await node.says(), 'a "b"; c');
  // Too large for memory, so a worker has to write it to a temp folder.
  const body = 'x'.repeat(200_000);
  t.is((await request(`http://127.0.0.1:${node.port}/upload`, { body })).json.body, body);
  t.deepEqual((await node.client.logs({ kind: 'access' })).files, [join(data, 'nginx/logs/test/all.log')]);
  t.truthy((await node.client.status()).connections);
});

test('workers can read a password file of the release', async (t) => {
  const parent = await tempFolder(t);
  await chmod(parent, 0o711);
  await mkdir(join(parent, 'data'), { mode: 0o700 });
  const node = await joinedNode(t, { data: join(parent, 'data') });
  const release = site(1, node.port, 'location /in { auth_basic x; auth_basic_user_file users; empty_gif; }');
  release.tree.files.set('users', Buffer.from('ann:{PLAIN}secret\n'));
  await node.deploy(release);
  t.is((await request(`http://127.0.0.1:${node.port}/in`, { auth: 'ann:secret' })).status, 200);
});

test('a tree without an http block is proven too', async (t) => {
  const node = await joinedNode(t);
  t.like(await node.deploy(releaseOf(1, { 'nginx.conf': 'events {}' })), {
    ok: true,
    serving: { number: 1 },
  });
});

test('private keys are for the agent alone', async (t) => {
  const node = await joinedNode(t);
  const { key, certificate } = await createIdentity();
  const tls = `listen 127.0.0.1:${await freePort()} ssl; ssl_certificate a.crt; ssl_certificate_key a.key;`;
  const release = site(1, node.port, tls);
  release.tree.files.set('a.crt', Buffer.from(certificate)).set('a.key', Buffer.from(key));
  t.true((await node.deploy(release)).ok);
  const modeOf = async (path) => (await stat(path)).mode & 0o777;
  t.is(await modeOf(join(await liveFiles(node.data), 'a.key')), 0o600);
  t.is(await modeOf(join(node.data, 'identity.json')), 0o600);
  t.is(await modeOf(join(node.data, 'staged')), 0o700);
});

test('a release cannot put a file outside its folder', async (t) => {
  const parent = await tempFolder(t);
  const node = await joinedNode(t, { data: join(parent, 'data') });
  for (const path of ['../../../../out.conf', join(parent, 'out.conf')]) {
    const outcome = await node.client.stage(releaseOf(1, { 'nginx.conf': 'events {}', [path]: '' }));
    t.regex(outcome.messages[0].text, /must be relative/);
  }
  t.deepEqual(await readdir(parent), ['data']);
});

test('a restarted agent finds its nginx, and follows a changed value', async (t) => {
  const node = await joinedNode(t, { variables: { zone: 'a' } });
  await node.deploy(site(1, node.port, 'add_header X-Zone ${gatewright_zone};'));
  const { pid } = (await node.client.status()).nginx;
  await node.agent.close();
  t.is(await says(node.port), 'v1');
  await rm(join(node.data, 'nginx/nginx.pid'));
  await node.restart({ variables: { zone: 'b' } });
  t.like(await node.client.status(), { state: 'running', serving: { number: 1 }, nginx: { pid } });
  t.is((await request(`http://127.0.0.1:${node.port}/`)).headers['x-zone'], 'b');
});

test('an agent starts an nginx that died, but not one that was stopped', async (t) => {
  const node = await joinedNode(t);
  await node.deploy(site(1, node.port));
  process.kill((await node.client.status()).nginx.pid, 'SIGTERM');
  await until(async () => (await node.client.status()).state === 'down');
  await node.restart();
  t.is(await node.says(), 'v1');
  await node.client.act('stop');
  await node.restart();
  t.is((await node.client.status()).state, 'stopped');
});

test('an agent finishes a restart that its predecessor only began', async (t) => {
  const node = await joinedNode(t);
  let held;
  const origin = await serve(t, (_, response) => (held = response));
  await node.deploy(site(1, node.port, `location /slow { proxy_pass ${origin.url}; }`));
  const answer = request(`http://127.0.0.1:${node.port}/slow`);
  await until(() => held);
  process.kill((await node.client.status()).nginx.pid, 'SIGQUIT');
  await until(async () => (await node.client.status()).nginx.drainingWorkers === 1);
  const restarted = node.restart();
  setTimeout(() => held.end('done'), 1000);
  await restarted;
  t.is((await answer).text, 'done');
  t.is(await node.says(), 'v1');
});

test('agents on one machine serve one release, each on its own address', async (t) => {
  const addresses = ['127.0.0.2', '127.0.0.3'];
  const port = await freePort();
  const release = site(1, port, 'location /at { return 200 "${gatewright_address}"; }');
  for (const address of addresses) {
    const node = await joinedNode(t, { address });
    t.deepEqual((await node.deploy(release)).serving, idOf(release));
  }
  for (const address of addresses) t.is((await request(`http://${address}:${port}/at`)).text, address);
});
