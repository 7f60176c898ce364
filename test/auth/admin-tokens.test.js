import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import jwt from 'jsonwebtoken';
import { openAdminTokens } from '../../src/auth/admin-tokens.ts';
import { tempFolder } from '../support/files.js';

const SECRET = 'a secret that several gateways share';
const SHARED = { GATEWRIGHT_ADMIN_SECRET: SECRET };

test('a token holds across restarts, and only for its own data folder', async (t) => {
  const data = join(await tempFolder(t), 'new', 'data');
  const token = (await openAdminTokens(data, {})).issue('viewer', { name: 'ci' });
  t.deepEqual((await openAdminTokens(data, {})).verify(token), { name: 'ci', role: 'viewer' });
  t.is((await openAdminTokens(await tempFolder(t), {})).verify(token), undefined);
});

test('racing first uses agree on one private, versioned secret', async (t) => {
  const data = await tempFolder(t);
  const all = await Promise.all(Array.from({ length: 16 }, () => openAdminTokens(data, {})));
  const token = all[0].issue('admin');
  for (const tokens of all) t.deepEqual(tokens.verify(token), { name: 'admin', role: 'admin' });
  t.deepEqual(await readdir(data), ['admin-secret.json']);
  const file = join(data, 'admin-secret.json');
  t.is((await stat(file)).mode & 0o777, 0o600);
  t.is(JSON.parse(await readFile(file, 'utf8')).version, 1);
});

test('GATEWRIGHT_ADMIN_SECRET lets gateways share tokens, and writes nothing', async (t) => {
  const [one, two] = [await tempFolder(t), await tempFolder(t)];
  const token = (await openAdminTokens(one, SHARED)).issue('admin');
  t.truthy((await openAdminTokens(two, SHARED)).verify(token));
  t.deepEqual(await readdir(one), []);
  await t.throwsAsync(openAdminTokens(one, { GATEWRIGHT_ADMIN_SECRET: 'short' }), {
    name: 'UserError',
    message: /at least 32 characters/,
  });
});

test('nothing else that the same secret signed passes', async (t) => {
  const tokens = await openAdminTokens(await tempFolder(t), SHARED);
  const claims = jwt.decode(tokens.issue('admin'));
  const sign = (changes, options) => jwt.sign(JSON.stringify({ ...claims, ...changes }), SECRET, options);
  t.truthy(tokens.verify(sign({})));
  for (const [kind, token] of Object.entries({
    'another audience': sign({ aud: 'shop' }),
    'another issuer': sign({ iss: 'login' }),
    'another role': sign({ role: 'root' }),
    'another algorithm': sign({}, { algorithm: 'HS512' }),
    expired: sign({ exp: claims.iat - 1 }),
    endless: sign({ exp: undefined }),
    unsigned: jwt.sign(claims, null, { algorithm: 'none' }),
    garbage: 'a.b.c',
  })) {
    t.is(tokens.verify(token), undefined, kind);
  }
});

for (const [content, message] of [
  ['', /is damaged/],
  ['{"version":1,"secret":hunter2', /is damaged/],
  ['{"version":1,"secret":"hunter2"}', /is damaged/],
  ['{"version":2}', /needs a newer Gatewright/],
]) {
  test(`the secret file '${content}' is reported, neither quoted nor replaced`, async (t) => {
    const data = await tempFolder(t, { 'admin-secret.json': content });
    const error = await t.throwsAsync(openAdminTokens(data, {}), { name: 'UserError', message });
    t.notRegex(error.message, /hunter2/);
    t.is(await readFile(join(data, 'admin-secret.json'), 'utf8'), content);
  });
}

test('a data folder that cannot be used is reported with the ways out', async (t) => {
  const folder = await tempFolder(t, { file: '' });
  await t.throwsAsync(openAdminTokens(join(folder, 'file'), {}), { name: 'UserError', message: /--data/ });
});
