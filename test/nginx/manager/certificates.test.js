import test from 'ava';
import fc from 'fast-check';
import { describeChain } from '../../../src/nginx/manager/certificates/inspect.ts';
import { restoreKeys, withholdKeys } from '../../../src/nginx/manager/drafts/private-keys.ts';
import { openStore } from '../../../src/nginx/manager/store/open.ts';
import { Sealer } from '../../../src/nginx/manager/store/sealer.ts';
import { memoryLog } from '../../support/gateway.js';
import { makeCertificate } from '../../support/tls.js';
import { atRest, deploy, onBoth, openGroup, SECRET_KEY, secretLineOf } from './support.js';

const SHOP = '/groups/web/certificates/shop';
const MAIN = '/groups/web/draft/files/nginx.conf';
const USING_SHOP = 'events {}\nhttp {\n  ssl_certificate certificates/shop.crt;\n}\n';
const READABLE = ['/certificates', '/audit', '/backup'].concat(
  ['draft', 'draft/tree', 'draft/diff', 'draft/structure', 'releases/1/tree', 'releases/1/diff'].map(
    (path) => `/groups/web/${path}`,
  ),
);

/** The files that a node would get. */
async function filesOf(config, data, release) {
  const store = await openStore({ config, data, log: memoryLog() });
  return (await store.releases.load('web', release).finally(() => store.close())).files;
}

async function assertHidden(t, key, config, { admin, data, logs }) {
  const secret = secretLineOf(key);
  for (const path of READABLE) {
    const { status, text } = await admin.get(path);
    t.deepEqual([status, text.includes(secret)], [200, false], path);
  }
  t.false((await atRest(config, data)).includes(secret));
  t.false(JSON.stringify(logs).includes(secret));
}

test('an upload is checked, and its fault is named', async (t) => {
  const { admin } = await openGroup(t);
  const [shop, other] = [await makeCertificate(t, { passphrase: 'sesame' }), await makeCertificate(t)];
  const faultOf = async (certificate, key) => (await admin.put(SHOP, { certificate, key })).json.message;
  t.is(await faultOf(shop.cert, other.key), 'key: it does not belong to this certificate');
  t.regex(await faultOf(shop.cert + other.cert, other.key), /must come first/);
  t.regex(await faultOf(other.cert + shop.cert.slice(0, 99), other.key), /cut off/);
  t.regex(await faultOf(other.key, other.cert), /^certificate: expected PEM/);
  t.regex(await faultOf(shop.cert, shop.key), /^passphrase:/);
  t.like((await admin.put(SHOP, { certificate: shop.cert, key: shop.key, passphrase: 'sesame' })).json, {
    names: ['localhost', '127.0.0.1'],
    fingerprint: shop.fingerprint,
    state: 'expiring',
  });
  t.regex((await admin.get('/groups/web/draft')).json.warnings[0].message, /^The certificate expires on /);
  t.is(describeChain(shop.cert, Date.now() + 3 * 86_400_000).state, 'expired');
  t.is(describeChain(shop.cert, 0).state, 'not-yet-valid');
});

onBoth('a release keeps its certificate, whose key only nodes get', async (t, config) => {
  const manager = await openGroup(t, config);
  const pairs = [await makeCertificate(t), await makeCertificate(t)];
  for (const { cert, key } of pairs) {
    await manager.admin.put(SHOP, { certificate: cert + key, key });
    await deploy(t, manager.admin);
  }
  for (const [index, { cert, key }] of pairs.entries()) {
    await assertHidden(t, key, config, manager);
    const files = await filesOf(config, manager.data, index + 1);
    t.is(String(files.get('certificates/shop.crt')), cert);
    t.is(String(files.get('certificates/shop.key')), key);
  }
});

onBoth('a certificate in use cannot be deleted', async (t, config) => {
  const { admin } = await openGroup(t, config);
  t.like((await admin.put(MAIN, USING_SHOP)).json.warnings, [
    { line: 3, message: 'the certificate "shop" has not been uploaded' },
  ]);
  const { cert, key } = await makeCertificate(t);
  await admin.put(SHOP, { certificate: cert, key });
  t.like((await admin.delete(SHOP)).json, { status: 409, file: 'nginx.conf', line: 3 });
  await deploy(t, admin);
  await admin.put(MAIN, `${USING_SHOP}}`);
  t.regex((await admin.delete(SHOP)).json.message, /the draft uses/);
  await admin.put(MAIN, 'events {}');
  t.regex((await admin.delete(SHOP)).json.message, /release 1 uses/);
  await deploy(t, admin);
  t.is((await admin.delete(SHOP)).status, 204);
  t.is((await admin.get(SHOP)).status, 404);
});

onBoth('a key among imported files is withheld, and survives an export and import', async (t, config) => {
  const manager = await openGroup(t, config);
  const { admin } = manager;
  const { cert, key } = await makeCertificate(t);
  const originals = {
    'nginx.conf': `events {}\nhttp { server { location / { proxy_ssl_certificate_key "data:${key}"; } } }`,
    'ssl/both.pem': cert + key,
  };
  await admin.put('/groups/web/draft/tree', {
    files: Object.entries(originals).map(([path, content]) => ({ path, content })),
  });
  const exported = (await admin.get('/groups/web/draft/tree')).json;
  t.true(exported.files.every(({ withheld }) => withheld));
  t.deepEqual((await admin.put('/groups/web/draft/tree', exported)).json.problems, []);
  await deploy(t, admin);

  await assertHidden(t, key, config, manager);
  const files = await filesOf(config, manager.data, 1);
  for (const [path, content] of Object.entries(originals)) t.is(String(files.get(path)), content);
  t.regex((await admin.put('/groups/other/draft/tree', exported)).json.problems[0].message, /placeholder/);
});

test('withholding hides a key however it is laid out, keeps line numbers, and can be undone', async (t) => {
  const { key } = await makeCertificate(t);
  const sealer = new Sealer(SECRET_KEY);
  const layouts = fc.constantFrom(
    key,
    key.replaceAll('\n', '\r\n'),
    key.replaceAll('\n', '\\n'),
    key.replaceAll('\n', '\n  # '),
    key
      .replaceAll('PRIVATE', 'EC PRIVATE')
      .replace('\n', '\nProc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,00\n\n'),
    key.replace('\n', `\ngatewright-withheld-${'0'.repeat(32)}\n`),
    key.slice(0, key.indexOf('-----END')),
  );
  const parts = fc.array(fc.oneof(layouts, fc.uint8Array()), { maxLength: 5 });
  const lines = (bytes) => bytes.toString('latin1').split('\n').length;
  const property = fc.property(parts, (pieces) => {
    const file = Buffer.concat(pieces.map((piece) => Buffer.from(piece)));
    const keys = {};
    const shown = withholdKeys(file, keys, sealer);
    return (
      !shown.includes(secretLineOf(key)) &&
      lines(shown) === lines(file) &&
      restoreKeys(shown, keys).equals(file)
    );
  });
  t.notThrows(() => fc.assert(property, { seed: 5, numRuns: 300 }));
});
