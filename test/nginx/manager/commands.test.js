import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import { openAdminTokens } from '../../../src/auth/admin-tokens.ts';
import { startAgent } from '../../../src/nginx/agent/start.ts';
import { runCli } from '../../support/cli.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { memoryLog, startGateway } from '../../support/gateway.js';
import { freePort } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';
import { SECRET_KEY } from './support.js';

const ROUTES = {
  nginx: { path: '/nginx/**', serviceId: 'nginx-manager', sensitiveHeaders: [] },
  site: { path: '/site/**', serviceId: 'cluster-web' },
};

/** A gateway, and `gatewright nginx` as its admin. `run` expects success, and resolves to what was printed. */
async function setUp(t, { routes = ROUTES, registryPort = 0 } = {}) {
  const gateway = await startGateway(t, { routes, nginx: { secretKey: SECRET_KEY } }, { registryPort });
  const token = (await openAdminTokens(join(gateway.folder, 'data'))).issue('admin');
  const attempt = (args, env) =>
    runCli(t, ['nginx', ...args], { env: { GATEWRIGHT_URL: gateway.url, GATEWRIGHT_TOKEN: token, ...env } });
  const run = async (...args) => {
    const { code, stdout, stderr } = await attempt(args);
    t.is(code, 0, stdout + stderr);
    return stdout;
  };
  return { gateway, attempt, run };
}

test.serial('an import comes back from a backup and an export with the same bytes', async (t) => {
  const { run, attempt } = await setUp(t);
  const files = {
    'nginx.conf': Buffer.from('events {}\r\nhttp { include conf.d/*.conf; }'),
    'conf.d/a.conf': Buffer.from('# caf\xe9\n', 'latin1'),
  };
  const [source, target] = [await tempFolder(t, files), await tempFolder(t)];
  t.regex(await run('import', 'web', join(source, 'nginx.conf')), /^Imported 2 files/);
  const backup = join(source, 'backup.json');
  await run('backup', backup);
  t.regex((await attempt(['restore', backup])).stderr, /has 1 group.*--force/);
  await run('restore', backup, '--force');
  await run('export', 'web', target);
  for (const [path, bytes] of Object.entries(files)) t.deepEqual(await readFile(join(target, path)), bytes);
});

test.serial("an edited export still means the machine's folder by its paths", async (t) => {
  const { gateway, run } = await setUp(t);
  const [machine, out] = [await tempFolder(t), await tempFolder(t)];
  const main = `http { ssl_certificate_key ssl/key; auth_basic_user_file ${machine}/users; }`;
  await writeFiles(machine, { 'nginx.conf': main, 'ssl/key': '', users: 'ann bob' });
  await run('import', 'web', join(machine, 'nginx.conf'));
  await run('export', 'web', out);
  await writeFiles(out, { users: 'ann' });
  await run('import', 'web', join(out, 'nginx.conf'));
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('admin')}` };
  t.like((await gateway.request('/nginx/groups/web/draft/tree', { headers })).json, {
    root: machine,
    files: [{ path: 'nginx.conf' }, { path: 'users', content: 'ann' }],
  });
});

test.serial('a certificate is uploaded however its files were saved', async (t) => {
  const { run } = await setUp(t);
  const { cert, key } = await makeCertificate(t);
  const folder = await tempFolder(t, {
    cert: Buffer.from(`\uFEFF${cert}`, 'utf16le'),
    key: key.replaceAll('\n', '\r  '),
  });
  await run('join-token', 'web');
  const printed = await run('certificate', 'web', 'shop', join(folder, 'cert'), join(folder, 'key'));
  t.regex(printed, /ssl_certificate certificates\/shop\.crt;/);
  t.regex(await run('diff', 'web'), /^\+gatewright-withheld-/m);
});

test.serial('a command that cannot reach the manager says what to mend', async (t) => {
  const { attempt } = await setUp(t, { routes: { other: '/other/**' } });
  const cases = [
    [{}, /a route sends \/nginx\/\*\* to nginx-manager/],
    [{ GATEWRIGHT_TOKEN: '' }, /gatewright token --role admin/],
    [{ GATEWRIGHT_URL: `http://127.0.0.1:${await freePort()}` }, /ECONNREFUSED.*GATEWRIGHT_URL/],
  ];
  for (const [env, advice] of cases) {
    const { code, stderr } = await attempt(['status', 'web'], env);
    t.is(code, 1);
    t.regex(stderr, advice);
  }
});

needs('nginx').serial('the commands run a real node, which a backup hands to a new manager', async (t) => {
  const registryPort = await freePort();
  const { gateway, run, attempt } = await setUp(t, { registryPort });
  const token = await run('join-token', 'web');
  t.regex(token, /^\S+\n$/);
  const [folder, data, port] = [await tempFolder(t), await tempFolder(t), await freePort()];
  const agent = await startAgent({
    registry: gateway.registryUrl,
    token: token.trim(),
    name: 'web-1',
    data,
    address: '127.0.0.1',
    log: memoryLog(),
  });
  t.teardown(() => agent.close({ stopNginx: true }));
  await agent.joined;

  const importServer = async (body) => {
    const temp = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
      .map((kind) => `${kind}_temp_path ${kind};`)
      .join(' ');
    const server = `server { listen 127.0.0.1:${port};\n${body} }`;
    await writeFiles(folder, {
      'nginx.conf': `events {}\nhttp { access_log access.log; ${temp}\n${server} }`,
    });
    await run('import', 'web', join(folder, 'nginx.conf'));
  };
  await importServer('return 200 one;');
  t.regex(await run('deploy', 'web'), /web-1: done/);
  await importServer('retrun 200 two;');
  const failed = await attempt(['deploy', 'web']);
  t.is(failed.code, 1);
  t.regex(failed.stderr, /web-1: nginx\.conf:4: unknown directive "retrun"/);
  await importServer('return 200 two;');
  await run('deploy', 'web');
  await run('backup', join(folder, 'backup.json'));
  await run('rollback', 'web');
  t.regex(await run('restart', '--node', 'web-1'), /web-1: done/);

  t.like(JSON.parse(await run('status', 'web', '--json')).nodes, [{ name: 'web-1', release: 1 }]);
  await until(async () => (await gateway.request('/site/hello')).text === 'one');
  t.regex(await run('logs', 'web', '--contains', 'hello'), /GET \/hello/);
  t.regex(await run('logs', 'web', '--status', '2xx'), /GET \/hello/);
  t.is(await run('logs', 'web', '--status', '5xx'), '');
  t.is(await run('logs', 'web', '--level', 'emerg'), '');

  await gateway.close();
  const next = await setUp(t, { registryPort });
  await next.run('restore', join(folder, 'backup.json'));
  await until(async () => (await next.gateway.request('/site/hello')).text === 'two');
  await next.run('revoke', 'web-1');
  await until(async () => (await next.gateway.request('/site/hello')).status === 503);
});
