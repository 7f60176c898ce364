import { rename, symlink, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { runCli } from '../../support/cli.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';

const KEY = { 'x-api-key': 'k'.repeat(16) };
const PAGE = { accept: 'text/html,*/*;q=0.8' };
const SCRIPT = 'console.log(1);';
const LARGE = Buffer.from(Array.from({ length: 700_000 }, (_, index) => index % 251));

async function start(t, routes, files = {}) {
  const auth = { apiKeys: { keys: { ada: KEY['x-api-key'] } } };
  const gateway = await startGateway(t, { server: NO_SHEDDING, auth, routes }, { files });
  const link = (target, name) => symlink(target, join(gateway.folder, name));
  const get = (path, headers) => gateway.request(path, { headers });
  return Object.assign(gateway, { link, get });
}

test('files are served with their types, validators and ranges', async (t) => {
  const { get, request } = await start(
    t,
    { site: { static: { root: './www', maxAge: '1h' } } },
    {
      'www/index.html': 'home',
      'www/a b/index.html': 'inner',
      'www/é.js': SCRIPT,
      'www/empty': '',
      'www/large.bin': LARGE,
    },
  );
  const script = await get('/site/%C3%A9.js?v=1');
  t.like(script, { text: SCRIPT, headers: { 'cache-control': 'max-age=3600', 'accept-ranges': 'bytes' } });
  t.regex(script.headers['content-type'], /javascript/);
  t.like(await get('/site/'), { text: 'home', headers: { 'cache-control': 'no-cache' } });
  t.like(await get('/site/empty'), { status: 200, headers: { 'content-type': 'application/octet-stream' } });
  t.like(await get('/site?x=1'), { status: 301, headers: { location: './site/?x=1' } });
  t.like(await get('/site/a%20b'), { status: 301, headers: { location: './a%20b/' } });
  t.is((await get('/site/a%20b/')).text, 'inner');
  t.is((await get('/site/empty/')).status, 404);
  t.like(await request('/site/', { body: 'x' }), { status: 405, headers: { allow: 'GET, HEAD' } });

  for (const [path, bytes] of [
    ['/site/%C3%A9.js', Buffer.from(SCRIPT)],
    ['/site/large.bin', LARGE],
  ]) {
    const { headers, body } = await get(path);
    const { etag, 'last-modified': date } = headers;
    t.true(body.equals(bytes));
    t.like(await request(path, { method: 'HEAD' }), {
      headers: { etag, 'content-length': `${bytes.length}` },
    });
    for (const [sent, status, part] of [
      [{ 'if-none-match': `"other", W/${etag}` }, 304],
      [{ 'if-modified-since': date }, 304],
      [{ 'if-none-match': '"other"', 'if-modified-since': date }, 200, bytes],
      [{ 'if-match': '"other"' }, 412],
      [{ range: 'bytes=2-5', 'if-range': etag }, 206, bytes.subarray(2, 6)],
      [{ range: 'bytes=-3' }, 206, bytes.subarray(-3)],
      [{ range: 'bytes=4-99999999' }, 206, bytes.subarray(4)],
      [{ range: 'bytes=2-5', 'if-range': '"other"' }, 200, bytes],
      [{ range: 'bytes=0-1,4-5' }, 200, bytes],
      [{ range: 'bytes=5-2' }, 200, bytes],
      [{ range: 'bytes=-0' }, 416],
      [{ range: `bytes=${bytes.length}-` }, 416],
    ]) {
      const answer = await get(path, sent);
      t.is(answer.status, status, JSON.stringify(sent));
      if (part) t.true(answer.body.equals(part), JSON.stringify(sent));
    }
  }
});

test("an app's routes get its page, its missing assets do not, and packed copies are used", async (t) => {
  const { get, request } = await start(
    t,
    { app: { path: '/**', static: { root: 'www', fallback: 'index.html' } } },
    {
      'www/index.html': 'app',
      'www/app.js': SCRIPT,
      'www/app.js.br': brotliCompressSync(SCRIPT),
      'www/app.js.gz': gzipSync(SCRIPT),
      'www/assets/logo.svg': '<svg/>',
    },
  );
  for (const path of ['/users/7', '/users/ada.king', '/assets/']) t.is((await get(path, PAGE)).text, 'app');
  t.is((await get('/users/7')).text, 'app');
  for (const [path, headers] of [
    ['/gone.js', PAGE],
    ['/gone.chunk', { accept: '*/*' }],
    ['/api/gone', { accept: 'application/json' }],
    ['/api/gone', { accept: '*/*', 'sec-fetch-dest': 'empty' }],
    ['/.env', PAGE],
  ])
    t.is((await get(path, headers)).status, 404, path);
  t.is((await request('/users/7', { body: 'x', headers: PAGE })).status, 404);

  const tags = new Set();
  for (const [accepted, coding, body] of [
    ['gzip, br', 'br', brotliCompressSync(SCRIPT)],
    ['gzip, br;q=0', 'gzip', gzipSync(SCRIPT)],
    ['deflate', undefined, Buffer.from(SCRIPT)],
  ]) {
    const answer = await get('/app.js', { 'accept-encoding': accepted });
    t.like(answer, { body, headers: { 'content-encoding': coding, vary: 'Accept-Encoding' } });
    t.regex(answer.headers['content-type'], /javascript/);
    tags.add(answer.headers.etag);
  }
  t.is(tags.size, 3);
});

test('a new release shows at once, even with the same sizes and times', async (t) => {
  const files = { 'one/index.html': 'one', 'two/index.html': 'two' };
  const { get, link, folder } = await start(t, { app: { static: './current' } }, files);
  for (const name of Object.keys(files)) await utimes(join(folder, name), 1, 1);
  t.is((await get('/app/')).status, 404);
  await link('one', 'current');
  const { etag } = (await get('/app/')).headers;
  await link('two', 'next');
  await rename(join(folder, 'next'), join(folder, 'current'));
  t.is((await get('/app/', { 'if-none-match': etag })).text, 'two');
  await writeFiles(folder, { 'two/index.html': 'three' });
  t.is((await get('/app/')).text, 'three');
});

test('no spelling or link leads outside the root, to a dot file, or round a guard', async (t) => {
  const { get, link } = await start(
    t,
    {
      staff: { static: './my www/staff', auth: true },
      report: {
        path: '/site/report/index.html',
        static: './my www',
        rewrite: { from: '^/site', to: '' },
        auth: true,
      },
      logo: { static: './my www/staff/logo' },
      site: { static: './my www' },
      all: { static: '.' },
    },
    {
      'my www/open.txt': 'open',
      'my www/.env': 'SECRET',
      'my www/.git/config': 'SECRET',
      'my www/staff/pay.txt': 'SECRET',
      'my www/staff/logo/a.txt': 'logo',
      'my www/report/index.html': 'SECRET',
      'my www-old/key.txt': 'SECRET',
    },
  );
  await link('../my www-old', 'my www/out');
  await link('.env', 'my www/env');
  await link('staff', 'my www/door');
  await link('loop', 'my www/loop');
  await link('open.txt', 'my www/same.txt');
  await link('staff/pay.txt', 'my www/open.txt.gz');
  t.is((await get('/site/same.txt')).text, 'open');
  t.is((await get('/site/open.txt', { 'accept-encoding': 'gzip' })).text, 'open');
  t.is((await get('/logo/a.txt')).text, 'logo');
  t.like(await get('/site/staff/pay.txt', KEY), {
    text: 'SECRET',
    headers: { 'cache-control': 'private, no-cache' },
  });
  for (const [path, status] of [
    ['/site/staff/pay.txt', 401],
    ['/site//st%61ff;x/pay.txt', 401],
    ['/all/my%20www/staff/pay.txt', 401],
    ['/site/door/pay.txt', 403],
    ['/site/report/', 403],
    ['/site/out/key.txt', 404],
    ['/site/out', 404],
    ['/site/env', 404],
    ['/site/%2eenv', 404],
    ['/site/loop', 404],
    [`/site/${'x'.repeat(5000)}`, 404],
    ['/site/../my%20www-old/key.txt', 400],
  ])
    t.is((await get(path)).status, status, path);

  const way = fc.constantFrom(
    '..',
    '%2e%2e',
    '.git',
    '%2Egit',
    'staff',
    'Staff',
    'door',
    'out',
    'report',
    '',
  );
  const joint = fc.constantFrom('/', '/', '//', '%2f', '%5c', '\\', ';a/', '%252f', '%00/');
  const name = fc.constantFrom('pay.txt', 'key.txt', 'config', '.env', 'env', 'index.html', '');
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(way, joint), { maxLength: 2 }), name, async (steps, last) => {
      const { status, text } = await get(`/site/${steps.flat().join('')}${last}`);
      return status < 500 && text !== 'SECRET';
    }),
    { seed: 1, numRuns: 150 },
  );
});

test('check names a missing folder and a second door, and a fallback stays in its root', async (t) => {
  const cwd = await tempFolder(t, {
    'www/index.html': '',
    'routes.yml': `auth.apiKeys.keys.ada: ${KEY['x-api-key']}
routes:
  gone: { static: ./gone }
  staff: { static: ./www, auth: true }
  open: { static: ./alias }
  all: { static: . }
`,
  });
  await symlink('www', join(cwd, 'alias'));
  const { stdout } = await runCli(t, ['check'], { cwd });
  t.regex(stdout, /routes.yml:3: routes.gone.static: .*gone is not a folder/);
  t.regex(stdout, /SECURITY: .*routes.all.static: serves this file too/);
  t.regex(stdout, /open.* leads to all that route "staff" leads to/);
  await t.throwsAsync(startGateway(t, 'routes.a.static: { root: www, fallback: ../routes.yml }'), {
    message: /routes.a.static.fallback: expected a file within the root/,
  });
});

test('a packed SVG says that it is packed, and an archive does not', async (t) => {
  const bytes = gzipSync('<svg/>');
  const { get } = await start(
    t,
    { site: { static: './www' } },
    { 'www/a.svgz': bytes, 'www/a.tar.gz': bytes },
  );
  t.like((await get('/site/a.svgz')).headers, {
    'content-type': 'image/svg+xml',
    'content-encoding': 'gzip',
  });
  t.is((await get('/site/a.tar.gz')).headers['content-encoding'], undefined);
});
