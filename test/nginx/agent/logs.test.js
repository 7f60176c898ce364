import { appendFile, rename, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { entriesOf } from '../../../src/nginx/agent/logs/entries.ts';
import { readLogs } from '../../../src/nginx/agent/logs/read.ts';
import { tempFolder } from '../../support/files.js';
import { request } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { until } from '../../support/wait.js';
import { joinedNode, site } from './support.js';

const raws = (page) => page.entries.map(({ raw }) => raw);
const logFile = async (t, content = '') => join(await tempFolder(t, { 'access.log': content }), 'access.log');

needs('nginx')("nginx's lines are parsed and filtered, and status polls leave none", async (t) => {
  const { client, deploy, port } = await joinedNode(t);
  await deploy(site(1, port, 'location /gone { root nowhere; }'));
  await client.status();
  await request(`http://127.0.0.1:${port}/?q=1`, { headers: { 'user-agent': 'a "b"' } });
  await request(`http://127.0.0.1:${port}/gone`);
  const found = async (query) => (await client.logs({ kind: 'access', ...query })).entries;
  await until(async () => (await found()).length >= 2);

  const entries = await found();
  t.is(entries.length, 2);
  const fields = { client: '127.0.0.1', method: 'GET', path: '/?q=1', status: 200, bytes: 2 };
  t.like(entries[0], { ...fields, userAgent: 'a \\x22b\\x22' });
  t.true(Math.abs(Date.parse(entries[0].time) - Date.now()) < 600_000);
  t.deepEqual(await found({ status: '4xx' }), [entries[1]]);
  t.deepEqual(await found({ contains: 'Q=1' }), [entries[0]]);
  t.like(await found({ kind: 'error', level: 'error' }), [{ level: 'error', client: '127.0.0.1' }]);
  t.deepEqual(await found({ kind: 'error', level: 'crit' }), []);
  await t.throwsAsync(found({ file: 'identity.json' }), { message: /not one of this node's/ });
  await t.throwsAsync(found({ lines: 1e6 }), { message: /5000/ });
  await t.throwsAsync(found({ cursor: 'x' }), { message: /cursor/ });
});

test('the last lines are whole, wherever the chunks end', async (t) => {
  const path = await logFile(t);
  const lengths = fc.array(fc.integer({ min: 0, max: 4000 }), { maxLength: 80, size: 'max' });
  const property = fc.asyncProperty(lengths, fc.integer({ min: 1, max: 90 }), async (sizes, lines) => {
    const written = sizes.map((size, index) => `${index}${'é'.repeat(size)}`);
    await writeFile(path, `${written.map((line) => `${line}\n`).join('')}unfinished`);
    t.deepEqual(raws(await readLogs([path], { kind: 'access', lines })), written.slice(-lines));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a search of a huge log stops at its limit, and says so', async (t) => {
  const path = await logFile(t, 'needle\n');
  await truncate(path, 2 ** 32);
  await appendFile(path, '\nlast\n');
  t.deepEqual(raws(await readLogs([path], { kind: 'access', lines: 1 })), ['last']);
  const search = await readLogs([path], { kind: 'access', contains: 'needle' });
  t.deepEqual([search.entries, search.truncated], [[], true]);
});

test('a follower gets each line once, across a rename and an emptying', async (t) => {
  const path = await logFile(t, 'old\nhal');
  let { cursor } = await readLogs([path], { kind: 'access' });
  const next = async () => {
    const page = await readLogs([path], { kind: 'access', cursor });
    cursor = page.cursor;
    return raws(page);
  };
  await appendFile(path, 'f\n');
  await rename(path, `${path}.1`);
  await writeFile(path, '');
  t.deepEqual(await next(), ['half']);
  await appendFile(`${path}.1`, 'before the reopen\n');
  await appendFile(path, 'after the reopen\n');
  t.deepEqual(await next(), ['before the reopen', 'after the reopen']);
  t.deepEqual(await next(), []);
  await writeFile(path, 'anew\n');
  t.deepEqual(await next(), ['anew']);
});

test('a line of any other format is kept as it is', (t) => {
  const property = fc.property(fc.string(), fc.constantFrom('access', 'error'), (raw, kind) => {
    t.deepEqual(entriesOf([raw], 'f', { kind }), [{ file: 'f', raw }]);
  });
  fc.assert(property, { seed: 1 });
});
