// Values that Spring encrypted are read by our server, and the other way round.
import { execFile } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { basic, gitRepository, startServer } from '../config-server/support.js';
import { tempFolder } from '../support/files.js';
import { request } from '../support/http.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';
import { startSpringConfigServer } from './support/config-server.js';

const test = needs('git', 'java', 'keytool', 'mvn');

const TEXTS = ['s3cret', 'Grüße, 世界 = a+b %20', 'long '.repeat(400)];
const REGISTRY = { registry: { username: 'eureka', password: 'pw' } };
const headers = { ...basic('eureka:pw'), 'content-type': 'text/plain; charset=utf-8' };

/** A store with the keys `first` and `second`. */
async function keyStore(t, type, secret) {
  const file = join(await tempFolder(t), 'store');
  for (const alias of ['first', 'second']) {
    await promisify(execFile)(pathOf('keytool'), [
      ...['-genkeypair', '-keyalg', 'RSA', '-keystore', file, '-storetype', type, '-alias', alias],
      ...['-storepass', 'store-secret', '-keypass', secret, '-dname', 'CN=config'],
    ]);
  }
  const settings = { location: `file:${file}`, type, password: 'store-secret', alias: 'first', secret };
  return Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [`encrypt.key-store.${key}`, value]),
  );
}

const KEYS = {
  'a passphrase': () => ({ 'encrypt.key': 'pässphrase', 'encrypt.salt': 'c0ffee' }),
  'an RSA key in PEM form': () => ({
    'encrypt.key': generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
      type: 'pkcs1',
      format: 'pem',
    }),
  }),
  'a JKS store': (t) => keyStore(t, 'JKS', 'key-secret'),
  'a PKCS#12 store, with OAEP and GCM': async (t) => ({
    ...(await keyStore(t, 'PKCS12', 'store-secret')),
    'encrypt.rsa.algorithm': 'OAEP',
    'encrypt.rsa.strong': true,
    'encrypt.rsa.salt': 'feedface',
  }),
};

for (const [title, makeKeys] of Object.entries(KEYS)) {
  test.serial(`each server reads what the other encrypted with ${title}`, async (t) => {
    const keys = await makeKeys(t);
    const repository = await gitRepository(t, {});
    const spring = await startSpringConfigServer(undefined, {
      // A command line would lose letters that are not ASCII under some locales.
      properties: {
        'spring.application.json': asciiJson(keys),
        'spring.cloud.config.server.git.uri': repository.uri,
      },
    });
    t.teardown(() => spring.stop('SIGKILL'));
    const ours = await startServer(t, { git: repository.uri }, { ...keys, ...REGISTRY });
    const ask = {
      spring: (path, body) => request(spring.url + path, { headers, body }),
      ours: (path, body) => ours.get(path, { headers, body }),
    };

    const lines = ['broken: "{cipher}00ff"'];
    const expected = { 'invalid.broken': '<n/a>' };
    const prefixes = keys['encrypt.key'] ? [''] : ['', '{key:second}'];
    for (const [maker, reader] of [
      ['spring', 'ours'],
      ['ours', 'spring'],
    ]) {
      for (const [prefix, text] of prefixes.flatMap((prefix) => TEXTS.map((text) => [prefix, text]))) {
        const encrypted = (await ask[maker]('/encrypt', prefix + text)).text;
        t.is((await ask[reader]('/decrypt', encrypted)).text, text, `${maker} encrypted it`);
        expected[`${maker}${lines.length}`] = text;
        lines.push(`${maker}${lines.length}: "{cipher}${encrypted}"`);
      }
    }
    const pushed = await repository.commit({ 'orders.yml': lines.join('\n') });
    await until(async () => (await ask.ours('/orders/default')).json.version === pushed);
    for (const [name, get] of Object.entries(ask))
      t.deepEqual((await get('/orders/default')).json.propertySources[0].source, expected, name);

    const [theirKey, ourKey] = [await ask.spring('/key'), await ask.ours('/key')];
    const shown = ({ status, text }) => (status === 200 ? text : [status, JSON.parse(text)]);
    t.deepEqual(shown(ourKey), shown(theirKey));
  });
}

function asciiJson(value) {
  const escape = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value).replace(/[^ -~]/g, escape);
}
