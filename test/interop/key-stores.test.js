import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import tls from 'node:tls';
import { promisify } from 'node:util';
import { tempFolder } from '../support/files.js';
import { startGateway } from '../support/gateway.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';

const test = needs('keytool');
const PASSWORD = 'store-secret';

/** A store with the keys `ca` and `edge`, the second signed by the first. */
async function makeStore(t, { type, algorithm, keyPassword = PASSWORD, name = 'edge', java = [] }) {
  const file = join(await tempFolder(t), 'store');
  const store = ['-keystore', file, '-storetype', type, '-storepass', PASSWORD, '-keyalg', algorithm];
  const add = (...args) =>
    promisify(execFile)(pathOf('keytool'), [...java, '-genkeypair', ...store, ...args]);
  await add('-alias', 'ca', '-dname', 'CN=ca', '-ext', 'bc:c', '-keypass', PASSWORD);
  await add('-alias', 'edge', '-dname', `CN=${name}`, '-signer', 'ca', '-keypass', keyPassword);
  return file;
}

async function chainOf(gateway) {
  const socket = tls.connect(new URL(gateway.url).port, '127.0.0.1', { rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const leaf = socket.getPeerCertificate(true);
  socket.destroy();
  return [leaf.subject.CN, leaf.issuerCertificate?.subject.CN];
}

const start = (t, keyStore, more) =>
  startGateway(t, { server: { tls: { keyStore, keyStorePassword: PASSWORD, keyAlias: 'Edge', ...more } } });

const STORES = {
  'PKCS#12 with RSA': { type: 'PKCS12', algorithm: 'RSA' },
  'PKCS#12 with EC': { type: 'PKCS12', algorithm: 'EC' },
  "PKCS#12 in Java 8's ciphers": { type: 'PKCS12', algorithm: 'RSA', java: ['-J-Dkeystore.pkcs12.legacy'] },
  'JKS with RSA': { type: 'JKS', algorithm: 'RSA' },
  'JKS with EC and a password for the key': { type: 'JKS', algorithm: 'EC', keyPassword: 'key-secret' },
};

for (const [title, store] of Object.entries(STORES)) {
  test.serial(`the gateway serves the chain of keytool's ${title}`, async (t) => {
    const gateway = await start(t, await makeStore(t, store), { passphrase: store.keyPassword });
    t.deepEqual(await chainOf(gateway), ['edge', 'ca']);
  });
}

test.serial('a wrong password or alias is named, and a replaced store is served', async (t) => {
  const kind = { type: 'PKCS12', algorithm: 'EC' };
  const file = await makeStore(t, kind);
  await t.throwsAsync(start(t, file, { keyStorePassword: 'other' }), { message: /the password is wrong/ });
  await t.throwsAsync(start(t, file, { keyAlias: 'web' }), { message: /no key called web.*ca, edge/ });
  await t.throwsAsync(start(t, file, { cert: 'c.pem' }), { message: /either keyStore, or cert and key/ });

  const gateway = await start(t, file);
  await copyFile(await makeStore(t, { ...kind, name: 'renewed' }), file);
  await until(async () => (await chainOf(gateway))[0] === 'renewed');
});
