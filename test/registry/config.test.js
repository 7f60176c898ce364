import test from 'ava';
import { configOf, errorsOf, load } from '../config/support.js';

test("a Eureka server's own keys carry over", async (t) => {
  const { config, warnings } = await load(
    t,
    `
spring.security.user.password: secret
eureka.server:
  enable-self-preservation: false
  renewal-percent-threshold: 0.5
  eviction-interval-timer-in-ms: 4000
  wait-time-in-ms-when-sync-empty: 0
  disable-delta: true
  retention-time-in-m-s-in-delta-queue: 60000
  remote-region-urls-with-name.us-east-1: http://127.0.0.1:1/eureka/
  remote-region-app-whitelist.global: A,B
  remote-region-registry-fetch-interval: 5
`,
  );
  t.deepEqual(warnings, []);
  t.like(config.registry, {
    username: 'user',
    password: 'secret',
    warmUp: 1,
    selfPreservation: { enabled: false, threshold: 0.5 },
    delta: { enabled: false, retention: 60_000 },
    remote: {
      regions: { 'us-east-1': 'http://127.0.0.1:1/eureka/' },
      whitelist: { global: ['A', 'B'] },
      interval: 5000,
    },
  });
});

test("a server's defaultZone can be named as its peers", async (t) => {
  const { registry } = await configOf(
    t,
    `
eureka.client.serviceUrl.defaultZone: http://peer1:8761/eureka/,http://peer2:8761/eureka/
registry.peers: \${eureka.client.serviceUrl.defaultZone}
`,
  );
  t.like(registry, { enabled: true, peers: ['http://peer1:8761/eureka/', 'http://peer2:8761/eureka/'] });
});

test('an address beyond loopback needs credentials or an opt-out', async (t) => {
  t.regex((await errorsOf(t, 'registry: { address: 0.0.0.0 }'))[0], /registry.address.*allowAnonymous/);
  for (const keys of ['allowAnonymous: true', 'username: u, password: p']) {
    t.is((await configOf(t, `registry: { address: 0.0.0.0, ${keys} }`)).registry.address, '0.0.0.0');
  }
});

test('half a login, an empty password and a bad peer are refused, and no password is quoted', async (t) => {
  t.regex((await errorsOf(t, 'registry: { username: u }'))[0], /needs registry.password/);
  t.regex((await errorsOf(t, 'registry: { username: u, password: "" }'))[0], /not empty/);
  const [error] = await errorsOf(t, 'registry: { peers: ["u:hunter2@peer/eureka"] }');
  t.regex(error, /Eureka URL/);
  t.notRegex(error, /hunter2/);
});
