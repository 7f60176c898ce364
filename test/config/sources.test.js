import test from 'ava';
import fc from 'fast-check';
import { dnsName } from '../../src/config/sections/sources.ts';
import { defaultWarnings } from '../../src/config/spring/defaults.ts';
import { configOf, errorsOf, lines, load } from './support.js';

const spring = (t, ...keys) =>
  load(t, { 'application.properties': keys.map((key) => `spring.cloud.${key}`).join('\n') });

test('a source is true, false or a section, also from the environment', async (t) => {
  const text =
    'discovery: { kubernetes: true, consul: false, nacos: { url: "a, b:80, https://c/registry/" } }';
  const { discovery } = await configOf(t, text);
  t.like(discovery, {
    kubernetes: { namespaces: [], tls: { verify: true } },
    consul: undefined,
    nacos: { url: ['http://a:8848/nacos', 'http://b/nacos', 'https://c/registry'] },
  });
  const env = { GATEWRIGHT_DISCOVERY_CONSUL_URL: 'agent', GATEWRIGHT_DISCOVERY_KUBERNETES: 'true' };
  t.like((await configOf(t, 'routes: {}', { env })).discovery, {
    consul: { url: 'http://agent:8500' },
    kubernetes: { enabled: true },
  });
});

test('bad settings name their key, and quote no secret', async (t) => {
  for (const [text, expected] of [
    ['discovery.consul.url: http://a:hunter2@agent', /discovery.consul.url: expected a URL/],
    ['discovery.consul.token: "hunter2 x"', /discovery.consul.token: expected a token/],
    ['discovery.kubernetes: sometimes', /discovery.kubernetes: expected true or false/],
    ['discovery.kubernetes.namespaces: a/b', /namespaces.*expected a namespace/],
    ['discovery.kubernetes.namespace: shop', /did you mean "namespaces"/],
    ['discovery.dns.servers: ns.internal', /servers.*expected an IP address/],
    ['services.a.dns: a.test:0', /services.a.dns: expected an SRV name/],
    ['services.a: { dns: a.test:80, instances: b:80 }', /takes dns or instances, not both/],
    ['serviceDefaults.dns: a.test:80', /unknown key/],
  ]) {
    const errors = (await errorsOf(t, text)).join('\n');
    t.regex(errors, expected);
    t.notRegex(errors, /hunter2/);
  }
});

test('a dns key is read whole or refused', (t) => {
  const piece = fc.constantFrom('a', '_http', '.', ':', '80', '99999', 'https://', '/', ' ', '-', '@');
  const isWhole = (pieces) => {
    const text = pieces.join('');
    const { data } = dnsName.safeParse(text);
    return !data || text.trim().replace('https://', '') === data.name + (data.port ? `:${data.port}` : '');
  };
  t.notThrows(() =>
    fc.assert(fc.property(fc.array(piece, { maxLength: 6 }), isWhole), { seed: 1, numRuns: 2000 }),
  );
});

test("Spring Cloud Kubernetes' keys", async (t) => {
  const { config, warnings } = await spring(
    t,
    'kubernetes.discovery.all-namespaces=true',
    'kubernetes.client.namespace=shop',
    'kubernetes.discovery.primary-port-name=web',
    'kubernetes.discovery.service-labels.app.kubernetes.io/part-of=shop',
  );
  t.like(config.discovery.kubernetes, {
    namespaces: ['*'],
    portName: 'web',
    labels: { 'app.kubernetes.io/part-of': 'shop' },
  });
  t.deepEqual(warnings, []);
});

test("Spring Cloud Consul's keys", async (t) => {
  const { config, warnings } = await spring(
    t,
    ...['consul.host=agent', 'consul.scheme=https', 'consul.discovery.acl-token=abc'],
    ...['consul.discovery.server-list-query-tags.Orders=v2', 'consul.discovery.datacenters.users=east'],
    ...['consul.discovery.consistency-mode=STALE', 'consul.discovery.prefer-ip-address=true'],
  );
  t.like(config.discovery.consul, {
    url: 'https://agent:8500',
    token: 'abc',
    serviceTags: { orders: ['v2'] },
    datacenters: { users: 'east' },
    consistency: 'stale',
  });
  t.regex(lines(warnings).join(), /prefer-ip-address.*does not register itself/);
});

test("Nacos's keys, and its configuration service is said to be missing", async (t) => {
  const { config, warnings } = await spring(
    t,
    ...['nacos.discovery.server-addr=a:8848,b:8848', 'nacos.server-addr=c:8848', 'nacos.username=nacos'],
    ...['nacos.discovery.namespace=', 'nacos.config.file-extension=yml'],
  );
  t.like(config.discovery.nacos, { url: ['http://a:8848/nacos', 'http://b:8848/nacos'], username: 'nacos' });
  t.regex(lines(warnings).join(), /Nacos's configuration service is not read/);
  t.deepEqual((await spring(t, 'nacos.config.enabled=false', 'nacos.config.prefix=a')).warnings, []);
});

test("Spring's switches keep a source off, as does an address for configuration alone", async (t) => {
  for (const keys of [
    ['consul.host=a', 'consul.discovery.enabled=false'],
    ['consul.host=a', 'consul.enabled=false'],
    ['nacos.discovery.server-addr=a', 'discovery.enabled=false'],
    ['kubernetes.enabled=false', 'kubernetes.discovery.all-namespaces=true'],
    ['nacos.config.server-addr=a'],
    ['consul.host=a\neureka.client.serviceUrl.defaultZone=http://e/eureka/'],
  ]) {
    const { kubernetes, consul, nacos } = (await spring(t, ...keys)).config.discovery;
    t.is(kubernetes ?? consul ?? nacos, undefined, String(keys));
  }
});

test('a variable named after Nacos is no loss, and a path that is not read is', async (t) => {
  const { config, warnings } = await load(
    t,
    "nacos.addr: n:80\nspring.cloud.nacos.discovery: { server-addr: '${nacos.addr}', context-path: /n }",
  );
  t.deepEqual(config.discovery.nacos.url, ['http://n/nacos']);
  t.deepEqual(
    warnings.map(({ message }) => message),
    ['has no effect: put it in server-addr, as in nacos:8848/path'],
  );
});

test('check says that the gateway does not register, unless the file did not either', async (t) => {
  for (const [source, key] of [
    ['consul', 'register'],
    ['nacos', 'registerEnabled'],
  ]) {
    const saysSo = async (...more) =>
      defaultWarnings(await spring(t, `${source}.discovery.enabled=true`, ...more)).some(({ message }) =>
        /does not register/.test(message),
      );
    t.true(await saysSo(), source);
    t.false(await saysSo(`${source}.discovery.${key}=false`), source);
  }
});
