import test from 'ava';
import fc from 'fast-check';
import { convert, convertsExactly } from './converted.js';

const under = (...sets) => [{}, ...sets.map((names) => ({ profiles: names.split(',') }))];

test('it prints the short spelling', async (t) => {
  const { text, notes } = await convertsExactly(t, {
    'application.properties': `spring.application.name=edge
server.port=81
zuul.routes.9.url=http://a:1
zuul.routes.1.path=/one/**
zuul.routes.1.sensitive-headers=
zuul.routes[api.v1]=/v1/**
zuul.ignored-services=*
zuul.thread-pool.use-separate-thread-pools=true
my.service.ribbon.listOfServers=a:1,b:8443
info.build=7
spring.jpa.open-in-view=false`,
  });
  t.deepEqual(notes, []);
  t.is(
    text,
    `name: edge
server:
  port: 81
routes:
  '9':
    url: http://a:1
  '1':
    path: /one/**
    sensitiveHeaders: []
  '[api.v1]': /v1/**
routing:
  ignoredServices: '*'
services:
  '[my.service]':
    instances: [http://a:1, https://b:8443]
info:
  build: '7'
`,
  );
});

test('a file with nothing for a gateway gives one that loads', async (t) => {
  await convertsExactly(t, 'spring.jpa.open-in-view: false');
});

test('profiles survive, from documents and from files', async (t) => {
  const { text } = await convertsExactly(
    t,
    {
      'application.yml': `spring.profiles: { active: '\${STAGE:dev}', group.live: [prod, eu] }
zuul.routes: { a: /a/**, b: /b/** }
zuul.ignored-patterns: [/x, /y]
ribbon.ReadTimeout: 100
hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds: 900
---
spring.profiles: dev, test
hystrix.command.default.execution.timeout.enabled: false
---
spring.profiles: eu
spring.profiles.include: eu2
server.port: 2
zuul.routes.b.strip-prefix: false
---
spring.config.activate.on-profile: prod & !eu
zuul.ignored-patterns: /z`,
      'application-prod.properties': 'server.port=1\nzuul.routes.c.url=http://c\nspring.profiles.include=eu2',
      'application-prod copy.yml': 'not: [a profile',
      'bootstrap.yml': 'spring.application.name: edge',
      'bootstrap-eu2.yml': 'zuul.prefix: /eu',
    },
    [...under('prod', 'eu', 'test', 'prod,eu', 'eu,prod', 'live'), { env: { STAGE: 'prod' } }],
  );
  t.regex(text, /^---\nspring.profiles: prod\n/m);
});

test("a profile's include adds to the file's", async (t) => {
  const documents = [
    'spring.profiles.include: [a, b]',
    'spring.profiles: p\nspring.profiles.include: c',
    ...['a', 'b', 'c'].map((name) => `spring.profiles: ${name}\nzuul.routes.${name}: /${name}/**`),
  ];
  await convertsExactly(t, documents.join('\n---\n'), under('p'));
});

test('a profile that switches a section off does so afterwards too', async (t) => {
  await convertsExactly(
    t,
    `eureka.client.service-url.defaultZone: http://e/eureka/
server.ssl: { key-store: a.p12, key-store-password: b }
a.ribbon.listOfServers: a:1
---
spring.profiles: local, test
eureka.client.enabled: false
server.ssl.enabled: false`,
    under('local', 'test', 'other'),
  );
});

test('placeholders survive, also inside a value that changes its form', async (t) => {
  const env = { PASSWORD: 'hunter2', HOST: 'h', EVERY: '7', POD: 'pod-1' };
  const { text, notes } = await convertsExactly(
    t,
    `zuul.routes.a: { url: '\${A_URL:http://a:1}', strip-prefix: '\${STRIP:false}' }
zuul.retryable: \${RETRY:false}
zuul.service-route-mapper: { pattern: '(?<name>.+)', template: 'x/\${name}' }
zuul.ratelimit: { enabled: true, repository: REDIS }
spring.redis.password: \${PASSWORD}
ribbon: { eureka.enabled: false, listOfServers: '\${HOST}:80' }
eureka.client: { service-url.defaultZone: 'http://u:\${PASSWORD}@e/eureka/', registry-fetch-interval-seconds: '\${EVERY:5}' }
eureka.instance: { hostname: '\${POD}', instance-id: 'a:\${random.value}' }
info.text: \\\${kept}`,
    [{ env }, { env: { ...env, A_URL: 'http://b', STRIP: 'true', RETRY: 'true' } }],
  );
  for (const part of ['${EVERY:5}s', 'redis://:${PASSWORD}@', 'http://${HOST}:80', 'a:${random.value}']) {
    t.true(text.includes(part), part);
  }
  t.deepEqual(
    notes.map((note) => / suits (\S+),/.exec(note)?.[1]),
    ['redis', 'serviceDefaults.instances', 'discovery.fetchInterval'],
  );
});

test('a placeholder still finds a key that is renamed, left out or the application’s own', async (t) => {
  const { text } = await convertsExactly(
    t,
    `spring.application.name: edge
server.port: 81
eureka.host: e
shop: { host: '\${shop.zone}.shop', zone: a, unused: b }
zuul.routes.a.url: http://\${shop.host}:\${server.port}/\${spring.application.name}/\${eureka.host:x}
---
spring.profiles: prod
shop.zone: p
spring.application.name: other`,
    [
      ...under('prod'),
      { env: { SHOP_ZONE: 'z', SERVER_PORT: '9', SPRING_APPLICATION_NAME: 'n', NAME: 'm' } },
    ],
  );
  t.notRegex(text, /unused/);
});

test('it says what is left out, without its value', async (t) => {
  const { text, notes } = await convertsExactly(
    t,
    `spring.security.user.password: hunter2
zuul.prefx: /a
zuul.ratelimit: { enabled: '\${LIMITS:true}', default-policy.limit: 1 }
eureka.client.service-url.defaultZone: \${EUREKA_URL:}
eureka.client.disable-delta: \${NO_DELTA:true}`,
  );
  const lost = 'its placeholder cannot be carried over, and counts as not set';
  t.deepEqual(notes, [
    'SECURITY: application.yml:1: spring.security.user.password: left out: Spring Security does not run here, so this guards nothing',
    'application.yml:2: zuul.prefx: left out: unknown key',
    `application.yml:3: zuul.ratelimit.enabled: ${lost}`,
    `application.yml:4: eureka.client.service-url.defaultZone: ${lost}`,
    `application.yml:5: eureka.client.disable-delta: ${lost}`,
  ]);
  t.true(text.startsWith(notes.map((note) => `# ${note}\n`).join('')));
  t.notRegex(text, /hunter2/);
});

test('it names a key that is idle for want of another, unless a profile has that one', async (t) => {
  const idle = 'eureka.instance.appname: edge\n';
  t.regex((await convert(t, idle)).notes.join(), /appname: left out: no other registry is in use/);
  const profile = '---\nspring.profiles: a\neureka.client.service-url.defaultZone: http://e/eureka/';
  t.deepEqual((await convertsExactly(t, idle + profile, under('a'))).notes, []);
});

test('it refuses too many profiles, and placeholders that run in a circle', async (t) => {
  const many = Array.from({ length: 65 }, (_, index) => `spring.profiles: p${index}\nzuul.prefix: /a\n`);
  await t.throwsAsync(convert(t, many.join('---\n')), { message: /more than 64/ });
  const circle = 'zuul: { prefix: "${zuul.servlet-path}", servlet-path: "${zuul.prefix}" }';
  await t.throwsAsync(convert(t, circle), { message: /in a circle/ });
});

test('it warns of a placeholder under a key whose meaning is turned round', async (t) => {
  const { notes } = await convert(t, 'eureka.client.disable-delta: ${NO_DELTA}');
  t.regex(notes.join(), /discovery.delta, which means the opposite$/);
});

test('it warns where two profiles only work together', async (t) => {
  const { notes } = await convert(
    t,
    `spring.profiles: a
zuul.ratelimit.enabled: true
---
spring.profiles: b
zuul.ratelimit.default-policy.limit: 1`,
  );
  t.regex(notes.at(-1), /^with the profiles \w,\w the result differs in rateLimiting.defaultPolicies/);
});

test('it refuses a bad value, and TLS that it would have to leave out', async (t) => {
  await t.throwsAsync(convert(t, 'zuul.prefix: /a\nserver.port: eighty'), { message: /:2: server.port/ });
  await t.throwsAsync(convert(t, 'zuul.prefix: /a\n---\nspring.profiles: b\nserver.ssl.bundle: web'), {
    message: /:4: server.ssl.bundle/,
  });
});

const awkwardText = fc
  .array(fc.constantFrom(...`a 0 1.10 no null , : # ' " { } [ * \\ é`.split(' '), ' ', '\n', '${V:x}'), {
    maxLength: 4,
  })
  .map((parts) => parts.join(''));
const number = fc.constantFrom(1, 500, '${N:20}');
const yesOrNo = fc.constantFrom(true, false, 'off');

const document = fc.record(
  {
    'zuul.routes.a.path': fc.constantFrom('/a/**', '/b/**'),
    'zuul.routes.b': fc.constantFrom('/b/**', '/c/**=c', '${P:/p/**}'),
    'zuul.routes.c.sensitive-headers': fc.constantFrom(null, [], 'A, B', ['C']),
    'zuul.routes.c.fallback.body': awkwardText,
    'zuul.retryable': yesOrNo,
    'ribbon.ReadTimeout': number,
    'zuul.host.socket-timeout-millis': number,
    'ribbon.eureka.enabled': yesOrNo,
    'a.ribbon.listOfServers': fc.constantFrom('a', 'a:443,b', '${V:x}:1'),
    'a.ribbon.IsSecure': yesOrNo,
    'eureka.client.enabled': yesOrNo,
    'eureka.client.serviceUrl.defaultZone': fc.constantFrom('http://e/eureka/', 'http://${V:x}/eureka/'),
    'eureka.instance.lease-renewal-interval-in-seconds': number,
    'hystrix.command.default.execution.timeout.enabled': yesOrNo,
    'hystrix.command.a.execution.isolation.thread.timeoutInMilliseconds': number,
    'info.text': awkwardText,
  },
  { requiredKeys: [] },
);

test('generated files give the same model, with and without their profile and variables', async (t) => {
  const cases = under('p').flatMap((options) => [
    options,
    { ...options, env: { N: '3', V: 'v', P: '/q/**' } },
  ]);
  for (const [base, profile] of fc.sample(fc.tuple(document, document), { seed: 8, numRuns: 40 })) {
    const documents = [base, { 'spring.profiles': 'p', ...profile }];
    await convertsExactly(t, documents.map((keys) => JSON.stringify(keys)).join('\n---\n'), cases);
  }
});
