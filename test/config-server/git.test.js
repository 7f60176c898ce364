import { readFile, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { tempFolder } from '../support/files.js';
import { needs } from '../support/programs.js';
import { makeCertificate } from '../support/tls.js';
import { until } from '../support/wait.js';
import { gitHost, gitRepository, startServer } from './support.js';

const test = needs('git', 'openssl');

const file = (value) => ({ 'application.yml': `value: ${value}` });
const valueAt = async (server, path) => (await server.values(path)).value;

async function remoteRepository(t, options) {
  const repository = await gitRepository(t, file('first'));
  const host = await gitHost(t, dirname(repository.uri), options);
  return { ...repository, host, url: `${host.url}/config.git` };
}

test('a label is a branch, a tag or a commit, and any other is a 404', async (t) => {
  const { uri, git, commit, first } = await gitRepository(t, file('first'));
  await git('tag', 'light');
  await git('tag', '--annotate', '--message=Release', 'v1.0');
  await git('push', '--tags', 'origin');
  await commit(file('second'));
  await git('checkout', '-b', 'feature/x');
  await commit(file('feature'));
  const server = await startServer(t, { git: uri });

  for (const label of ['light', 'v1.0', first, first.slice(0, 8)])
    t.like((await server.get(`/a/dev/${label}`)).json, { label, version: first });
  t.is(await valueAt(server, '/a/dev'), 'second');
  t.is(await valueAt(server, '/a/dev/feature(_)x'), 'feature');
  t.is(await valueAt(server, '/a/dev/feature(_)x,v1.0'), 'first');
  const blob = await git('rev-parse', 'HEAD:application.yml');
  for (const label of ['none', 'feature', 'main~1', 'main@%7B1', 'deadbeef', blob, 'main,none'])
    t.is((await server.get(`/a/dev/${label}`)).status, label.includes('%') ? 400 : 404, label);
});

test('master stands in for main, unless another default is set', async (t) => {
  const { uri, git, commit } = await gitRepository(t, file('master'), { branch: 'master' });
  await git('checkout', '-b', 'live');
  await commit(file('live'));
  const server = await startServer(t, { git: `file://${uri}` });
  t.is(await valueAt(server, '/a/dev'), 'master');
  t.is(await valueAt(server, '/a/dev/main'), 'master');
  t.is(await valueAt(await startServer(t, { git: uri, defaultLabel: 'live' }), '/a/dev'), 'live');
  t.is((await (await startServer(t, { git: { uri, tryMasterBranch: false } })).get('/a/dev')).status, 404);
});

test('a local repository is followed through a forced push and a deleted branch', async (t) => {
  const { uri, git, commit, first } = await gitRepository(t, file('first'));
  const server = await startServer(t, { git: uri });
  const serves = (value, path = '/a/dev') => until(async () => (await valueAt(server, path)) === value);
  await commit(file('second'));
  await serves('second');
  await git('reset', '--hard', first);
  const rewritten = await commit(file('rewritten'));
  await serves('rewritten');
  t.is((await server.get('/a/dev')).json.version, rewritten);

  await git('push', 'origin', 'HEAD:refs/heads/topic');
  await serves('rewritten', '/a/dev/topic');
  await git('push', 'origin', ':topic');
  await git('push', 'origin', `${first}:refs/heads/topic/deeper`);
  await serves('first', '/a/dev/topic(_)deeper');
  t.is((await server.get('/a/dev/topic')).status, 404);
});

test('a work tree is served as committed, and left as it is', async (t) => {
  const { work, git, commit } = await gitRepository(t, file('main'));
  await git('checkout', '-b', 'draft');
  await commit(file('draft'));
  t.is(await valueAt(await startServer(t, { git: work }), '/a/dev'), 'main');
  t.is(await readFile(join(work, 'application.yml'), 'utf8'), 'value: draft');
});

test('requests for different labels at once each get their own, also during pushes', async (t) => {
  const { uri, git, commit } = await gitRepository(t, file('main'));
  const labels = ['red', 'green', 'blue', 'grey'];
  for (const label of labels) {
    await git('checkout', '-b', label);
    await commit({ ...file(label), 'a-dev.yml': `other: ${label}` });
  }
  const server = await startServer(t, { git: uri });
  for (let round = 0; round < 3; round++) {
    const asked = Array.from({ length: 40 }, (_, index) => labels[index % labels.length]);
    const [, ...answers] = await Promise.all([
      commit({ 'unread.txt': String(round) }),
      ...asked.map((label, index) => server.values(`/a/dev,p${index}/${label}`)),
    ]);
    t.deepEqual(
      answers,
      asked.map((label) => ({ value: label, other: label })),
    );
  }
});

test('a remote is fetched with its password, which shows nowhere', async (t) => {
  const { url, git, commit, first } = await remoteRepository(t, { credentials: 'bot:p@ss $word' });
  const uri = url.replace('//', '//bot:p%40ss%20%24word@');
  const server = await startServer(t, { git: { uri, pollInterval: '200ms' } });
  const { json } = await server.get('/a/dev');
  t.is(json.propertySources[0].name, `${url}/application.yml`);

  await commit(file('second'));
  await until(async () => (await valueAt(server, '/a/dev')) === 'second');
  await git('reset', '--hard', first);
  await commit(file('rewritten'));
  await until(async () => (await valueAt(server, '/a/dev')) === 'rewritten');
  t.notRegex(JSON.stringify([json, server.logs, await server.health()]), /p(@|%40)ss/);
});

test('a wrong password is a 503 that says so', async (t) => {
  const { url } = await remoteRepository(t, { credentials: 'bot:right' });
  const server = await startServer(t, { git: { uri: url, username: 'bot', password: 'hunter2' } });
  const { status, json } = await server.get('/a/dev');
  t.is(status, 503);
  t.regex(json.message, /no copy of .* Authentication failed/);
  t.notRegex(JSON.stringify([json, server.logs]), /hunter2/);
});

test('an https remote must have a trusted certificate, unless skipSslValidation is set', async (t) => {
  const { url, host } = await remoteRepository(t, {
    credentials: 'bot:right',
    tls: await makeCertificate(t),
  });
  const git = { uri: url, username: 'bot', password: 'right' };
  const { status, json } = await (await startServer(t, { git })).get('/a/dev');
  t.is(status, 503);
  t.regex(json.message, /certificate/);
  t.deepEqual(host.seen, []);
  t.is(await valueAt(await startServer(t, { git: { ...git, skipSslValidation: true } }), '/a/dev'), 'first');
});

test('a label that was pushed since the last poll is fetched', async (t) => {
  const { url, git } = await remoteRepository(t);
  const server = await startServer(t, { git: { uri: url, pollInterval: '1h' } });
  await server.values('/a/dev');
  await git('push', 'origin', 'HEAD:refs/tags/v2');
  t.is(await until(() => valueAt(server, '/a/dev/v2')), 'first');
});

test('while the remote is down the last copy is served, also after a restart, and health says so', async (t) => {
  const { url, host, commit } = await remoteRepository(t);
  const data = await tempFolder(t);
  const start = () => startServer(t, { git: { uri: url, pollInterval: '200ms' } }, {}, { data });
  const becomes = (server, status) => until(async () => (await server.health()).status === status);
  const server = await start();
  await server.values('/a/dev');
  t.is((await server.health()).status, 'UP');

  host.state = 'down';
  await becomes(server, 'DEGRADED');
  await commit(file('second'));
  t.is(await valueAt(server, '/a/dev'), 'first');
  t.regex((await server.health()).details.repositories[0].error, /unable to access/);
  t.is((await server.request('/actuator/health')).status, 200);
  await server.close();

  const restarted = await start();
  t.is(await valueAt(restarted, '/a/dev'), 'first');
  await becomes(restarted, 'DEGRADED');
  host.state = 'up';
  await becomes(restarted, 'UP');
  t.is(await valueAt(restarted, '/a/dev'), 'second');
  await restarted.close();
});

test('a remote that hangs is given up on, and holds up no read', async (t) => {
  const { url, host } = await remoteRepository(t);
  const server = await startServer(t, { git: { uri: url, pollInterval: '200ms', timeout: '3s' } });
  await until(() => server.values('/a/dev'));
  host.state = 'silent';
  await until(async () => /did not finish/.test((await server.health()).details.repositories[0].error));
  t.is(await valueAt(server, '/a/dev'), 'first');
});

test('a local repository that goes away is served from the copy', async (t) => {
  const { uri } = await gitRepository(t, file('first'));
  const server = await startServer(t, { git: uri });
  await server.values('/a/dev');
  await rename(uri, `${uri}.moved`);
  t.is(await valueAt(server, '/a/dev'), 'first');
  await until(async () => (await server.health()).status === 'DEGRADED');
  await rename(`${uri}.moved`, uri);
  await until(async () => (await server.health()).status === 'UP');
});

test('patterns choose among repositories, and one that lacks the label passes the request on', async (t) => {
  const [main, team, prod] = await Promise.all(
    ['main', 'team', 'prod'].map((name) => gitRepository(t, file(name))),
  );
  await main.git('push', 'origin', 'HEAD:refs/tags/v1');
  const repos = {
    team: { uri: team.uri, pattern: 'team-*, shop/eu' },
    live: { uri: prod.uri, pattern: ['*/prod'] },
    audit: prod.uri,
  };
  const server = await startServer(t, { git: { uri: main.uri, repos } });
  const expected = {
    '/team-a/prod': 'team',
    '/shop/eu,dev': 'team',
    '/shop/dev': 'main',
    '/shop/prod': 'prod',
    '/audit/dev': 'prod',
    '/team-a/dev/v1': 'main',
  };
  for (const [path, value] of Object.entries(expected)) t.is(await valueAt(server, path), value, path);
});

test('a URI with {application} stands for one repository each', async (t) => {
  const folder = await tempFolder(t);
  for (const name of ['orders', 'billing'])
    await gitRepository(t, file(name), { folder, name: `${name}.git` });
  const server = await startServer(t, { git: `${folder}/{application}.git` });
  t.is(await valueAt(server, '/orders/dev'), 'orders');
  t.is(await valueAt(server, '/billing/dev'), 'billing');
  t.is((await server.get('/nobody/dev')).status, 404);
  t.like(await server.health(), { status: 'UP', details: { repositories: { length: 2 } } });
});
