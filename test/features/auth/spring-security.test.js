// What a project that had Spring Security needs, with the recipes of signing-in.md as they are printed.
import { join } from 'node:path';
import test from 'ava';
import { hashSync } from 'bcryptjs';
import { parse } from 'yaml';
import { loadConfig } from '../../../src/app/config.ts';
import { earlyFilterNotes } from '../../../src/cli/check/early-filters.ts';
import { auth as feature } from '../../../src/features/auth/feature.ts';
import { bearer, guardedGateway, SECRET, sign } from '../../gateway/guards/support.js';
import { tempFolder } from '../../support/files.js';
import { blocksOf, filtersOf } from '../../support/manual.js';

const PAGE = 'docs/guides/signing-in.md';
const jwt = { secret: SECRET };

test('the recipes for HTTP Basic answer as Spring Security does', async (t) => {
  const { auth, routes } = parse(blocksOf(PAGE).find(({ code }) => code.includes('httpBasic()')).code);
  const htpasswd = ['ann', 'bob'].map((name) => `${name}:${hashSync('right', 4)}\n`).join('');
  const gateway = await guardedGateway(
    t,
    { auth: { ...auth, claimHeaders: { 'x-user': 'sub' } }, routes },
    { files: { htpasswd, ...filtersOf(PAGE) } },
  );
  for (const [method, path, pair, status, url, user] of [
    ['GET', '/shop/1', undefined, 200, '/1'],
    ['GET', '/shop/1', 'bob:right', 200, '/1', 'bob'],
    ['GET', '/shop/1', 'bob:wrong', 401],
    ['POST', '/shop/1', undefined, 401],
    ['POST', '/shop/1', 'bob:right', 200, '/1', 'bob'],
    ['GET', '/shop/admin/1', undefined, 401],
    ['GET', '/shop/Admin/1', undefined, 401],
    ['GET', '/shop/admin/1', 'bob:right', 403],
    ['GET', '/shop/admin/1', 'ann:right', 200, '/admin/1', 'ann'],
  ]) {
    const headers = { 'x-user': 'forged', ...(pair && { authorization: `Basic ${btoa(pair)}` }) };
    const answer = await gateway.request(path, { method, headers });
    const what = `${method} ${path} as ${pair}`;
    t.deepEqual([answer.status, answer.json.url, answer.json.headers?.['x-user']], [status, url, user], what);
    t.is(answer.headers['x-frame-options'], 'DENY', what);
    t.is(answer.headers['www-authenticate']?.split(' ')[0], status === 401 ? 'Basic' : undefined, what);
  }
});

for (const identifyOnOpenPaths of [true, false]) {
  test(`an open path gets no token, with identifyOnOpenPaths: ${identifyOnOpenPaths}`, async (t) => {
    const gateway = await guardedGateway(t, {
      auth: { jwt, identifyOnOpenPaths, relay: true, claimHeaders: { 'x-user': 'sub' } },
      routes: { shop: { auth: { roles: 'admin' } }, open: { serviceId: 'shop', auth: false } },
    });
    const { headers } = (await gateway.request('/open/1', bearer(sign()))).json;
    t.like(headers, { 'x-user': identifyOnOpenPaths ? 'ann' : undefined, authorization: undefined });
    t.is(await gateway.status('/open/1', bearer('wrong')), identifyOnOpenPaths ? 401 : 200);
    const refused = await gateway.request('/shop/1', bearer(sign()));
    t.is(refused.headers['www-authenticate'], 'Bearer realm="api", error="insufficient_scope"');
  });
}

test('check warns of a method in auth.public, which would match nothing', async (t) => {
  const folder = await tempFolder(t, { 'routes.yml': 'auth.public: [/a b/**, GET /books/**]' });
  const warnings = feature.warnings(await loadConfig(join(folder, 'routes.yml'), { env: {} }));
  t.is(warnings.length, 1);
  t.like(warnings[0], { key: 'auth.public', place: { line: 1 } });
  t.regex(warnings[0].message, /^"GET \/books\/\*\*" opens nothing.*match\.method/);
});

test('check names the filters that run before auth', (t) => {
  const own = (name, order, more) => ({ name, order, type: 'pre', builtIn: false, disabled: false, ...more });
  const filters = [
    own('early', 1),
    own('off', 1, { disabled: true }),
    own('post', 1, { type: 'post' }),
    own('late', 6),
  ];
  t.deepEqual(earlyFilterNotes(filters), []);
  const notes = earlyFilterNotes([...filters, own('AuthFilter', 5.4, { builtIn: true })]);
  t.is(notes.length, 1);
  t.regex(notes[0], /^the filter early \(order 1\) runs before auth/);
});
