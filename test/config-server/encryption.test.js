import { generateKeyPairSync } from 'node:crypto';
import test from 'ava';
import { runCli } from '../support/cli.js';
import { basic, startServer } from './support.js';

/** "hello", under the key "my-key". */
const HELLO = '000102030405060708090a0b0c0d0e0f0982917930b048c02719b4441809ca02';
const files = {
  'config/a.yml': `# A comment\ngood: '{cipher}${HELLO}'\nbad: '{cipher}00'\n`,
  'config/b.properties': `good={cipher}${HELLO}\n`,
};
const REGISTRY = { registry: { username: 'eureka', password: 'pw' } };
const headers = basic('eureka:pw');

const start = (t, encrypt, more) => startServer(t, { folder: 'config', encrypt }, more, { files });

test('values are decrypted, and one that cannot be is served as invalid', async (t) => {
  const server = await start(t, { key: 'my-key' });
  t.deepEqual(await server.values('/a/dev'), { good: 'hello', 'invalid.bad': '<n/a>' });
  t.is((await server.get('/b-dev.properties')).text, 'good: hello');
  t.is((await server.get('/a/dev/main/a.yml')).text, files['config/a.yml']);
  t.regex(server.logs.find(({ message }) => /cannot be decrypted/.test(message)).origin, /a\.yml:3$/);
  t.notRegex(JSON.stringify(server.logs), /my-key|hello/);
});

test('decryption can be left to the clients', async (t) => {
  const server = await start(t, { key: 'my-key', enabled: false });
  t.deepEqual(await server.values('/b/dev'), { good: `{cipher}${HELLO}` });
});

test('a server without a key says so', async (t) => {
  const server = await start(t, undefined, REGISTRY);
  t.deepEqual(await server.values('/b/dev', { headers }), { 'invalid.good': '<n/a>' });
  t.like((await server.get('/encrypt', { headers, body: 'x' })).json, { status: 'NO_KEY' });
});

test('plainTextEncrypt decrypts inside plain files', async (t) => {
  const { get } = await start(t, { key: 'my-key', plainTextEncrypt: true });
  t.is((await get('/a/dev/main/a.yml')).text, '# A comment\ngood: "hello"\nbad: "<n/a>"\n');
  t.is((await get('/a/dev/main/b.properties')).text, 'good=hello\n');
});

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const pem = privateKey.export({ type: 'pkcs1', format: 'pem' });
const KEYS = {
  'a passphrase': 'my-key',
  'an RSA key': pem,
  'an RSA key on one line': pem.replaceAll('\n', ' '),
};

for (const [title, key] of Object.entries(KEYS)) {
  test(`/decrypt undoes /encrypt with ${title}, and gives one answer to all else`, async (t) => {
    const { get } = await start(t, { key }, REGISTRY);
    const post = (path, body, type = 'text/plain') =>
      get(path, { headers: { ...headers, 'content-type': type }, body });
    const encrypted = (await post('/encrypt', 'Grüße a+b=')).text;
    t.is((await post('/decrypt', encrypted)).text, 'Grüße a+b=');
    t.is((await post('/decrypt/a/dev', encrypted, 'application/x-www-form-urlencoded')).text, 'Grüße a+b=');
    for (const body of ['x', encrypted.slice(0, -8), encrypted.slice(8)]) {
      const { status, json } = await post('/decrypt', body);
      t.deepEqual(
        [status, json],
        [400, { status: 'INVALID', description: 'Text not encrypted with this key' }],
      );
    }
    t.is((await post('/encrypt', 'x'.repeat(1024 * 1024 + 1))).status, 413);
    t.is((await get('/key', { headers })).status, key === 'my-key' ? 404 : 200);
  });
}

for (const [title, more] of Object.entries({ 'an open port': {}, 'a port with credentials': REGISTRY })) {
  test(`on ${title}, /encrypt and /decrypt refuse all but an admin's token`, async (t) => {
    const server = await start(t, { key: 'my-key' }, more);
    const bearer = async (role) => {
      const { stdout } = await runCli(t, ['token', '--role', role, '--data', `${server.folder}/data`]);
      return { authorization: `Bearer ${stdout.trim()}` };
    };
    for (const headers of [{}, basic('eureka:wrong'), await bearer('viewer')]) {
      for (const path of ['/encrypt', '/decrypt', '/decrypt/', '/decrypt/a/dev'])
        t.is((await server.get(path, { headers, body: HELLO })).status, 401, path);
    }
    t.is((await server.get('/decrypt', { headers: await bearer('admin'), body: HELLO })).text, 'hello');
  });
}

test('a key that cannot be used stops the start, and is not quoted', async (t) => {
  const error = await t.throwsAsync(start(t, { key: pem.slice(0, 200) }));
  t.is(
    error.message,
    'The RSA key in encrypt.key cannot be used: expected a whole PEM block without a passphrase',
  );
  await t.throwsAsync(start(t, { keyStore: { location: 'config/a.yml', password: 'x', alias: 'a' } }), {
    message: /The key store .*a\.yml cannot be used: .*not a PKCS#12 or JKS file/,
  });
});
