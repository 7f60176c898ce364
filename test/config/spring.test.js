import { join } from 'node:path';
import test from 'ava';
import { stringify } from 'yaml';
import { configOf, errorsOf, lines, load } from './support.js';

const SPRING = `
spring.application.name: Edge
server: { port: 81, servlet.session.timeout: 5, max-http-header-size: 8KB }
zuul:
  prefix: api/
  strip_prefix: false
  ignoredServices: '*'
  sensitive-headers:
  retryable: true
  host.socket-timeout-millis: 900
  SendErrorFilter.error.disable: true
  DebugFilter.pre.disable: false
  routes:
    users: /my/**
    7.url: http://a:1
    b: { location: c, custom-sensitive-headers: true, match.method: get }
ribbon.ConnectTimeout: 300
my.service.ribbon: { listOfServers: 'a:1/ignored, b:8443', ReadTimeout: 700 }
management.endpoints.web: { base-path: /, exposure.include: [Routes] }
shop.colour: red
`;

test("Spring's keys become the model", async (t) => {
  const { config, warnings } = await load(t, SPRING);
  t.deepEqual(warnings, []);
  t.like(config, {
    name: 'edge',
    server: { port: 81, maxHeaderSize: 8192 },
    routing: { prefix: '/api', stripPrefix: false, ignoredServices: ['*'], sensitiveHeaders: [] },
    routes: [
      { id: 'my' },
      { url: 'http://a:1' },
      { serviceId: 'c', sensitiveHeaders: [], match: { method: ['GET'] } },
    ],
    serviceDefaults: { connectTimeout: 300, retryable: true },
    urlDefaults: { timeout: 900, connectTimeout: 2000 },
    actuator: { basePath: '', include: ['routes'] },
  });
  t.deepEqual(config.filters.disabled, [{ name: 'SendErrorFilter', type: 'error' }]);
  t.like(config.services.get('my.service'), {
    instances: [{ url: 'http://a:1' }, { url: 'https://b:8443' }],
    timeout: 700,
  });
});

test('the short tree of a Spring file gives the same model', async (t) => {
  const { config, short } = await load(t, SPRING);
  t.deepEqual(await configOf(t, stringify(short)), config);
});

test('each key gets a verdict, and only those that will be missed get a warning', async (t) => {
  const { verdicts, warnings, placeOf } = await load(
    t,
    `zuul.strip-prefix: true
zuul.thread-pool.use-separate-thread-pools: true
spring.security.user.name: a
spring.security.user.password: b
zuul.prefx: /a
zuul.routes.a.colour: red
spring.jpa.open-in-view: false`,
  );
  t.deepEqual(
    verdicts.map(({ verdict }) => verdict),
    ['honoured', 'no-meaning', 'unsupported', 'unsupported', 'unknown', 'unknown', 'ignored'],
  );
  t.is(verdicts[0].shortKey, 'routing.stripPrefix');
  t.is(placeOf('zuul.stripPrefix').line, 1);
  const [security, prefix, colour, ...others] = lines(warnings);
  t.regex(
    security,
    /^SECURITY: routes.yml:3: spring.security.user.name: has no effect \(and 1 more like it\)/,
  );
  t.is(prefix, 'routes.yml:5: zuul.prefx: unknown key; did you mean "zuul.prefix"?');
  t.regex(colour, /^routes.yml:6: zuul.routes.a.colour: unknown key/);
  t.deepEqual(others, []);
});

test('a slip in one of our own keys is an error in a Spring file too', async (t) => {
  t.deepEqual(await errorsOf(t, 'zuul.routes.a.mtach.host: a\nrouts.b: /b\nservice.url: x\nserver.prot: 1'), [
    'routes.yml:1: zuul.routes.a.mtach: unknown key; did you mean "match"?',
    'routes.yml:2: routs: unknown key; did you mean "routes"?',
    'routes.yml:4: server.prot: unknown key; did you mean "port"?',
  ]);
});

const ZONE = 'eureka.client.service-url.defaultZone: http://127.0.0.1:1/eureka/\n';

test('naming another registry turns the built-in one off, unless it is asked for', async (t) => {
  t.false((await configOf(t, ZONE)).registry.enabled);
  t.true((await configOf(t, `${ZONE}registry.port: 1`)).registry.enabled);
  t.true((await configOf(t, `${ZONE}registry:`)).registry.enabled);
  t.true((await configOf(t, `${ZONE}eureka.client.enabled: false`)).registry.enabled);
});

test('beside Eureka, listOfServers counts only where Ribbon would use it', async (t) => {
  const list = `${ZONE}security.ribbon.listOfServers: a:1\n`;
  const unused = await load(t, list);
  t.is(unused.config.services.size, 0);
  t.regex(unused.warnings[0].message, /ribbon.eureka.enabled/);
  for (const key of [
    'ribbon.eureka.enabled: false',
    'security.ribbon.NIWSServerListClassName: com.netflix.loadbalancer.ConfigurationBasedServerList',
  ]) {
    t.deepEqual((await configOf(t, list + key)).services.get('security').instances, [{ url: 'http://a:1' }]);
  }
});

test('server.ssl takes PEM files', async (t) => {
  const ssl = 'server.ssl: { certificate: "file:c.pem", certificate-private-key: k.pem }\n';
  const { config, folder } = await load(t, `${ssl}server.http2.enabled: false`);
  t.deepEqual(config.server.tls, { cert: join(folder, 'c.pem'), key: join(folder, 'k.pem'), http2: false });
  t.is((await configOf(t, `${ssl}server.ssl.enabled: false`)).server.tls, undefined);
});

test("the service mapper's template is not read as placeholders", async (t) => {
  const { routing } = await configOf(
    t,
    'name: edge\nzuul.service-route-mapper:\n  pattern: (?<name>^.+)-(?<version>v.+$)\n  template: ${version}/${name}',
  );
  t.is(routing.serviceMapper.template, '${version}/${name}');
});

test("Hystrix's keys combine as in Hystrix, and spare url routes", async (t) => {
  const config = await configOf(
    t,
    `hystrix.command:
  default.execution: { isolation.thread.timeoutInMilliseconds: 900, timeout.enabled: false }
  timed.execution.timeout.enabled: true
  untimed.execution.isolation.thread.timeoutInMilliseconds: 5
  both.circuitBreaker: { forceClosed: true, forceOpen: true }
zuul: { retryable: true, semaphore.max-semaphores: 7, eureka.timed.semaphore.maxSemaphores: 3 }
niws.loadbalancer.timed.circuitTripMaxTimeoutSeconds: 30
timed.ribbon: { NFLoadBalancerPingClassName: com.netflix.loadbalancer.PingUrl, NFLoadBalancerPingInterval: 2 }`,
  );
  t.like(config.serviceDefaults.breaker, { timeout: Infinity, maxConcurrent: 7 });
  t.like(config.urlDefaults, { retryable: false, breaker: { timeout: Infinity, maxConcurrent: Infinity } });
  t.like(config.services.get('timed'), {
    breaker: { timeout: 900, maxConcurrent: 3 },
    health: { maxBackoff: 30_000, path: '/', interval: 2000 },
  });
  t.is(config.services.get('untimed').breaker.timeout, Infinity);
  t.is(config.services.get('both').breaker.force, 'open');
});

test('a rule can match inside a list, in a file and in the environment', async (t) => {
  const composite = 'spring.cloud.config.server.composite: [{ type: git, uri: "http://a/a.git" }]';
  const { verdicts } = await load(t, composite);
  t.is(verdicts[1].shortKey, 'configServer.composite[0].git.uri');
  const env = { SPRING_CLOUD_CONFIG_SERVER_COMPOSITE_0_URI: 'http://b/b.git' };
  t.is((await load(t, composite, { env })).verdicts.at(-1).shortKey, verdicts[1].shortKey);
});
