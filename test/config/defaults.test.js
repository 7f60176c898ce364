import test from 'ava';
import { defaultWarnings } from '../../src/config/spring/defaults.ts';
import { load } from './support.js';

const ZUUL = 'zuul.routes: { a: /a/**, b.url: "http://b" }\n';

const differing = async (t, text) => defaultWarnings(await load(t, text)).map(({ key }) => key);

test('setting the key that a warning names ends that warning, and no other', async (t) => {
  const keys = await differing(t, ZUUL);
  t.true(keys.includes('ribbon.ReadTimeout') && keys.includes('zuul.host.socket-timeout-millis'));
  for (const key of keys) {
    const value = key.endsWith('defaultZone') ? 'http://e/eureka/' : 1;
    const left = await differing(t, `${ZUUL}${key}: ${value}`);
    t.deepEqual(left, keys.toSpliced(keys.indexOf(key), 1), key);
  }
});

test('a default that nothing in the file uses gets no warning', async (t) => {
  t.notRegex(
    (await differing(t, 'zuul: { ignored-services: "*", routes.b.url: "http://b" }')).join(),
    /ribbon/,
  );
  t.notRegex((await differing(t, 'zuul.routes.a: /a/**')).join(), /socket-timeout/);
});

test("a short file and a Eureka server's file get none", async (t) => {
  t.deepEqual(await differing(t, 'routes.a: /a/**'), []);
  t.deepEqual(await differing(t, 'eureka.server.enable-self-preservation: false'), []);
});

test("a file with only url routes gets Ribbon's and Hystrix's warnings only if it finds services too", async (t) => {
  const urls = 'zuul.routes.b.url: http://b\n';
  t.notRegex((await differing(t, urls)).join(), /ribbon|hystrix|semaphore|niws/);
  for (const more of [
    'eureka.client.serviceUrl.defaultZone: http://e/eureka/',
    'a.ribbon.listOfServers: a:80',
  ])
    t.regex((await differing(t, urls + more)).join(), /ribbon.*hystrix/, more);
});
