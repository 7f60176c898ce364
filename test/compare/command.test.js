import { randomUUID } from 'node:crypto';
import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Recording } from '../../src/compare/recorded/recording.ts';
import { runCli, spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { echoOrigin, freePort, serve } from '../support/http.js';
import { until } from '../support/wait.js';

/** The new side compresses, lacks a filter's header on /orders, and has lost /gone. */
async function startSide(t, isNew) {
  const seen = [];
  const server = await serve(t, (req, res) => {
    seen.push(`${req.method} ${req.url}`);
    if (req.url.startsWith('/orders') && !isNew) res.setHeader('x-tenant', 'shop');
    if (req.url.startsWith('/gone') && isNew) res.statusCode = 404;
    if (isNew) res.setHeader('content-encoding', 'gzip');
    const { authorization: youSent, host } = req.headers;
    const body = JSON.stringify({ id: randomUUID(), youSent, self: `http://${host}/`, note: '<script>' });
    res.end(isNew ? gzipSync(body) : body);
  });
  return { ...server, seen };
}

test('compare groups what differs in a gzipped log, and masks secrets', async (t) => {
  const [old, fresh] = [await startSide(t, false), await startSide(t, true)];
  const requests = ['GET /users/1', 'HEAD /users/2', 'GET /orders/1', 'GET /orders/2', 'DELETE /users/1'];
  const lines = [...requests, "GET /gone?token=SECRET&a='"].map(
    (each) => `::1 - - [x] "${each} HTTP/1.1" 200 1`,
  );
  const folder = await tempFolder(t, { 'log.gz': gzipSync(`\ufeff${[...lines, 'garbage'].join('\r\n')}`) });
  const flags = ['-H', 'Authorization: Bearer SECRET-1', '--json', '--html', 'out.html'];
  const args = ['compare', '--old', old.url, '--new', fresh.url, 'log.gz', ...flags];
  const { code, stdout, stderr } = await runCli(t, args, { cwd: folder });
  t.is(code, 1, stderr);
  const report = JSON.parse(stdout);
  t.like(report, { total: 5, different: 3, skipped: { DELETE: 1 }, noise: { 'field $.id': 3 } });
  t.deepEqual(report.unreadable, { count: 1, examples: [{ line: 7, text: 'garbage' }] });
  t.deepEqual(
    report.groups.map(({ route, cause, count }) => [route, cause, count]),
    [
      ['/orders/**', 'header x-tenant is missing', 2],
      ['/gone/**', 'status 200 became 404', 1],
    ],
  );
  t.true(report.groups[1].example.curl.endsWith(`'${fresh.url}/gone?token=******&a='\\'''`));
  t.false([...old.seen, ...fresh.seen].includes('DELETE /users/1'));
  const page = await readFile(join(folder, 'out.html'), 'utf8');
  t.regex(page, /<mark>x-tenant: shop<\/mark>/);
  t.notRegex(page + stdout, /SECRET/);
  t.notRegex(page, /<script/);
});

test("compare sends a HAR file's requests to the two sides only, without its cookies", async (t) => {
  const [side, third] = [await echoOrigin(t), await echoOrigin(t)];
  const headers = Object.entries({ ':path': '/a', Cookie: 'a=b', 'X-App': '1' }).map(([name, value]) => ({
    name,
    value,
  }));
  const request = { method: 'POST', url: `${third.url}/a`, headers, postData: { text: 'hello' } };
  const cwd = await tempFolder(t, { 'a.har': JSON.stringify({ log: { entries: [{ request }] } }, null, 2) });
  const args = ['compare', '--old', side.url, '--new', side.url, 'a.har', '--methods', 'post'];
  const { code, stdout } = await runCli(t, args, { cwd });
  t.is(code, 0);
  t.regex(stdout, /1 request compared, 0 different/);
  t.like(side.seen[1], { url: '/a', body: 'hello', headers: { 'x-app': '1', cookie: undefined } });
  t.deepEqual(third.seen, []);
});

test('compare groups by the routes of --config, and sends recorded credentials when told to', async (t) => {
  const [old, fresh] = [await startSide(t, false), await startSide(t, true)];
  const request = {
    method: 'GET',
    url: 'https://shop.test/orders/1',
    headers: [{ name: 'Authorization', value: 'Bearer SECRET-1' }],
  };
  const cwd = await tempFolder(t, {
    'a.har': JSON.stringify({ log: { entries: [{ request }] } }),
    'routes.yml': 'routes: { checkout: { path: /orders/** } }',
  });
  const flags = ['--config', 'routes.yml', '--recorded-credentials', '--json'];
  const { stdout } = await runCli(t, ['compare', '--old', old.url, '--new', fresh.url, 'a.har', ...flags], {
    cwd,
  });
  const [{ route, example }] = JSON.parse(stdout).groups;
  t.is(route, 'checkout');
  t.regex(example.answers.old, /"youSent": "\*+"/);
  t.notRegex(stdout, /SECRET/);
});

test('Ctrl-C ends a comparison that --rate has paced, with a report of what it has', async (t) => {
  const side = await echoOrigin(t);
  const cwd = await tempFolder(t, { urls: '/a\n'.repeat(10_000) });
  const cli = spawnCli(
    t,
    ['compare', '--old', side.url, '--new', side.url, 'urls', '--rate', '1', '--json'],
    { cwd },
  );
  await until(() => side.seen.length > 0);
  cli.child.kill('SIGINT');
  t.is(await cli.exited, 1);
  t.like(JSON.parse(cli.stdout), { complete: false, total: side.seen.length / 2 });
});

test('what is logged during a replay is not replayed', async (t) => {
  const line = `/${'a'.repeat(1000)}\n`;
  const file = join(await tempFolder(t, { log: line.repeat(1000) }), 'log');
  const read = [];
  for await (const request of new Recording(file).requests())
    if (read.push(request) === 1) await appendFile(file, line);
  t.is(read.length, 1000);
});

test('two sides that are both down do not agree', async (t) => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const cwd = await tempFolder(t, { urls: '/a' });
  const { code, stdout } = await runCli(t, ['compare', '--old', url, '--new', url, 'urls'], { cwd });
  t.is(code, 1);
  t.regex(stdout, /no answer from either side[^]*ECONNREFUSED/);
});

test('a recording may be UTF-16, empty or have an endless line, and a broken one says so', async (t) => {
  const folder = await tempFolder(t, {
    wide: Buffer.from('\ufeff/a\r\n# note\r\n/b', 'utf16le'),
    empty: '',
    mac: '/a\r/b\r',
    w3c: '#Fields: date cs(User-Agent) cs-method cs-uri-stem cs-uri-query\n2030-01-01 "a b" GET /a x=1\n2030-01-01 - GET /b -',
    compose: 'gateway-1  | {"level":30,"msg":"request","method":"GET","path":"/a"}',
    long: `/${'x'.repeat(400_000)}\n/b\n`,
    'cut.gz': gzipSync('/a\n'.repeat(100)).subarray(0, 20),
    'cut.har': '{"log":{"entries":[',
  });
  async function read(name) {
    const recording = new Recording(join(folder, name));
    const targets = [];
    for await (const { target } of recording.requests()) targets.push(target);
    return [targets, recording.unreadable.count];
  }
  t.deepEqual(await read('wide'), [['/a', '/b'], 0]);
  t.deepEqual(await read('w3c'), [['/a?x=1', '/b'], 0]);
  t.deepEqual(await read('compose'), [['/a'], 0]);
  t.deepEqual(await read('mac'), [['/a', '/b'], 0]);
  t.deepEqual(await read('empty'), [[], 0]);
  t.deepEqual(await read('long'), [['/b'], 1]);
  await t.throwsAsync(read('cut.gz'), { message: /cut.gz: unexpected end of file/ });
  await t.throwsAsync(read('cut.har'), { message: /not valid JSON/ });
  await t.throwsAsync(read('none'), { message: /no such file/ });
});
