// How Spring Cloud Gateway's files are read: prefixes, syntaxes, profiles, faults and `convert`.
import { join } from 'node:path';
import test from 'ava';
import { loadConfig } from '../../../src/app/config.ts';
import { RouteTable } from '../../../src/gateway/routing/route-table.ts';
import { runCli } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { convertsExactly } from '../converted.js';

async function load(t, text, { name = 'application.yml', ...options } = {}) {
  return loadConfig(join(await tempFolder(t, { [name]: text }), name), { env: {}, ...options });
}

const SHORTCUT = "[{ id: a, uri: 'lb://USERS', predicates: [Path=/a/**], filters: [StripPrefix=1] }]";
const ROUTE = { id: 'a', path: '/a/**', serviceId: 'users', stripPrefix: true };

test('every prefix and both syntaxes give the same route', async (t) => {
  for (const end of ['', '.mvc', '.server.webflux', '.server.webmvc']) {
    const { config, warnings } = await load(t, `spring.cloud.gateway${end}.routes: ${SHORTCUT}`);
    t.deepEqual([config.routes, warnings], [[ROUTE], []], end);
    t.like(config.routing, { sensitiveHeaders: [], ignoredServices: ['*'] });
  }
  const long = [
    ...['id=a', 'uri=lb://users', 'predicates[0].name=Path', 'predicates[0].args[pattern]=/a/**'],
    ...['filters[0].name=StripPrefix', 'filters[0].args._genkey_0=1'],
  ].map((line) => `spring.cloud.gateway.routes[0].${line}`);
  t.deepEqual((await load(t, long.join('\n'), { name: 'application.properties' })).config.routes, [ROUTE]);
});

test("a profile's list replaces the whole list", async (t) => {
  const text = `spring.cloud.gateway.routes: ${SHORTCUT}
---
spring.config.activate.on-profile: prod
spring.cloud.gateway.routes: [{ id: b, uri: 'wss://b.test/path', predicates: [Path=/b/**] }]`;
  t.deepEqual((await load(t, text, { profiles: ['prod'] })).config.routes, [
    { id: 'b', path: '/b/**', url: 'https://b.test', stripPrefix: false },
  ]);
});

test('a fault is named with its line', async (t) => {
  for (const [keys, message] of [
    ['predicates: [Path=/a]', /yml:2: .*the route has no uri/],
    ["uri: 'lb://a', predicates: [Path=/a], enabled: nope", /yml:2: .*enabled: expected true or false/],
    ['uri: http://a.test', /yml:2: .*no predicates/],
    ["uri: 'http://${nowhere}', predicates: [Path=/a]", /yml:2: .*nowhere} is not set/],
    ["uri: 'a.test', predicates: [Path=/a]", /yml:2: .*expected a service id, an http/],
    ["uri: 'lb://a', predicates: [Path=/a], filters: [{ args: { a: b } }]", /expected Name=arguments/],
  ]) {
    await t.throwsAsync(load(t, `spring.cloud.gateway.routes:\n  - { ${keys} }`), { message });
  }
});

const RICH = `spring.cloud.gateway:
  default-filters: [SecureHeaders, Retry=2]
  discovery.locator:
    enabled: true
    predicates: [{ name: Path, args: { pattern: "'/api/'+serviceId.toLowerCase()+'/**'" } }]
    filters:
      - name: RewritePath
        args: { regexp: "'/api/' + serviceId.toLowerCase() + '/(?<rest>.*)'", replacement: "'/\${rest}'" }
  routes:
    - id: rest
      uri: \${WEB:http://web.test}
      predicates: [Path=/**]
    - id: a.b
      order: -1
      uri: lb://users
      predicates: ['Path=/a/{id:\\d+},/b/{id}', 'Host={site}.test', 'Cookie=a, b.*', 'Weight=g, 1']
      filters: ['SetPath=/{id}', 'AddRequestHeader=X-Site, {site}', 'Auth=admin, 1', CircuitBreaker]
      metadata: { response-timeout: 200, cors: { allowedOrigins: '*', maxAge: 30 } }
`;

test("the locator's expressions are read by their shape", async (t) => {
  const { config } = await load(t, RICH.replace('[Path=/**]', '[Path=/web/**]'));
  const table = new RouteTable(config, () => ['a.b']);
  const path = table.parse('/api/a.b/c');
  const route = table.match(path, { method: 'GET', headers: {}, query: '' });
  t.deepEqual([route.serviceId, route.targetOf(path)], ['a.b', '/c']);

  const other = `spring.cloud.gateway.discovery.locator: { enabled: true, include-expression: "metadata['edge']" }`;
  t.regex((await load(t, other)).config.routes[0].awaits.DiscoveryLocator, /SpEL is not evaluated/);
});

test('a base path, TokenRelay without a login, and a gateway that is not enabled', async (t) => {
  const text = `spring.cloud.gateway.routes: ${SHORTCUT}\n`;
  const routesOf = async (more) => (await load(t, text + more)).config.routes;
  t.like(await routesOf('spring.webflux.base-path: /api'), [{ path: '/api/a/**', rewrite: [{ strip: 1 }] }]);
  t.regex(
    (await routesOf('spring.cloud.gateway.default-filters: [TokenRelay=]'))[0].awaits.TokenRelay,
    /auth.oidc/,
  );
  t.deepEqual(await routesOf('spring.cloud.gateway.enabled: false'), []);
});

test('convert prints the same routes in the short spelling', async (t) => {
  const { text } = await convertsExactly(t, RICH);
  t.regex(text, /forServices/);
});

test('check names each missing plugin, and the global filters in the sources', async (t) => {
  const cwd = await tempFolder(t, {
    'src/main/resources/application.yml': RICH,
    'src/main/java/Gate.java': 'class Gate implements GlobalFilter { int status = 401; }',
  });
  const { stdout, stderr } = await runCli(t, ['check', '--config', 'src/main/resources/application.yml'], {
    cwd,
  });
  t.regex(stdout + stderr, /route "a.b" will answer 503 until there is a plugin filters\/Auth.ts/);
  t.regex(stdout + stderr, /SECURITY.*the class Gate is a global filter/);
  t.notRegex(stdout + stderr, /In Zuul/);
});

test("MVC's own spellings, and a route on one line", async (t) => {
  const { config } = await load(
    t,
    `server.servlet.context-path: /edge
spring.cloud.gateway.mvc.routes:
  - one=lb://a, Path=/one, Method=GET
  - id: two
    uri: http://a.test
    predicates: [Path=/two]
    filters:
      - stripContextPath
      - preserveHost
      - Retry=1, CLIENT_ERROR, PUT
      - { name: SetPath, args: { path: /b } }
      - { name: AddRequestHeader, args: { name: a, values: b } }
      - { name: CircuitBreaker, args: { id: c, fallbackPath: /one } }`,
  );
  t.like(config.routes, [
    { id: 'one', serviceId: 'a', match: { method: ['GET'] }, rewrite: [{ prefix: '/edge' }] },
    {
      addHostHeader: true,
      retry: { nextInstance: 1, methods: ['PUT'], statuses: [400] },
      rewrite: [{ set: '/b' }],
      edits: { headers: [{ add: 'a', value: 'b' }] },
      fallbackPath: '/one',
      awaits: undefined,
    },
  ]);
});

test('a variable host needs a fixed domain or a list, and an origin that cannot match is left out', async (t) => {
  const route = (id, host) =>
    `{ id: ${id}, uri: 'no://op', predicates: ['Path=/${id}/{app}'], filters: ['SetRequestUri=http://${host}'] }`;
  const { config, warnings } = await load(
    t,
    `spring.cloud.gateway:
  routes: [${route('a', '{app}.apps.test')}, ${route('b', '{app}:8080')}]
  globalcors.cors-configurations.[/**].allowedOrigins: [app.test, 'https://app.test']`,
  );
  t.deepEqual(
    config.routes.map(({ urlFrom }) => urlFrom.origins),
    [['http://*.apps.test'], []],
  );
  t.deepEqual(config.cors.origins, ['https://app.test']);
  t.regex(warnings.map(({ message }) => message).join(), /an origin is left out/);
});

test("explain takes the client's address, asks a predicate's plugin, and shows the conditions", async (t) => {
  const cwd = await tempFolder(t, {
    'application.yml': `spring.cloud.gateway.routes:
  - { id: beta, uri: 'lb://a', predicates: [Beta=yes] }
  - { id: near, uri: 'lb://a', predicates: [RemoteAddr=10.0.0.0/8, 'Cookie=a, secret'] }`,
    'filters/Beta.js': 'export default { setup: () => ({ matches: () => false }) };',
  });
  const args = [
    'explain',
    'GET',
    '/a',
    '--config',
    'application.yml',
    '--from',
    '10.0.0.1',
    '-H',
    'Cookie: a=secret',
  ];
  t.regex((await runCli(t, args, { cwd })).stdout, /Route +near .*\nWhen +address; cookie a\n/);
});
