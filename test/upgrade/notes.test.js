// The notes in docs/upgrading.md: what one file did, what it does now, and the key that restores it.
import { once } from 'node:events';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import ava from 'ava';
import jwt from 'jsonwebtoken';
import { freePort, request, serve } from '../support/http.js';
import { bearer, current, readFrom, releases } from './support/builds.js';
import { embeddedGateway } from './support/embedded.js';

const test = ava.serial;

const SECRET = 'a secret for tests, of 32 characters or more';
const AUTH = `auth.jwt.secret: ${SECRET}`;
const ONCE = '{ limit: 1, per: 1h, by: ip }';

const withToken = (claims) => ({
  headers: bearer(jwt.sign({ sub: 'ada', ...claims }, SECRET, { expiresIn: '1h' })),
});
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

/** A probe that sends requests, each a path or `[path, options]`, and gives their statuses. */
const statuses =
  (...requests) =>
  async (send) => {
    const seen = [];
    for (const each of requests) seen.push((await send(...[each].flat())).status);
    return seen;
  };

/** `file` has lines of routes.yml, in which the service `shop` and `${ORIGIN}` are the origin below. */
const NOTES = [
  {
    release: 'b8689ff',
    note: 'Guards hold on other ways to their target',
    file: [
      AUTH,
      `routes.login: { path: /shop/login, serviceId: shop, stripPrefix: false, rateLimit: ${ONCE} }`,
      'routes.shop: { path: /shop/**, stripPrefix: false }',
      "routes.admin: { path: /admin/**, url: '${ORIGIN}/admin', auth: true }",
      "routes.app: { path: /app/**, url: '${ORIGIN}' }",
    ],
    probe: statuses('/shop/login', '/shop/Login/', '/app/admin/users'),
    was: [200, 200, 200],
    is: [200, 429, 401],
    restore: 'routing.shareGuards: false',
  },
  {
    release: 'b8689ff',
    note: "Spring Cloud Gateway's keys take effect",
    file: ["spring.cloud.gateway.routes: [{ uri: 'lb://shop', predicates: [Path=/new/**] }]"],
    probe: statuses('/new/1'),
    was: [404],
    is: [200],
    restore: 'spring.cloud.gateway.enabled: false',
  },
  {
    release: 'b8689ff',
    note: 'Guards hold for suffixes and method overrides',
    file: [
      AUTH,
      'routes.admin: { path: /shop/admin, serviceId: shop, stripPrefix: false, auth: true }',
      'routes.erase: { path: /shop/**, serviceId: shop, stripPrefix: false, match: { method: [DELETE] }, auth: true }',
      'routes.shop: { path: /shop/**, stripPrefix: false }',
    ],
    probe: statuses('/shop/admin.json', ['/shop/1?_method=DELETE', { method: 'POST' }]),
    was: [200, 200],
    is: [401, 401],
    restore: 'routing.strictOrigins: true',
  },
  {
    release: 'b8689ff',
    note: "Only a trusted proxy's forwarding headers are passed on",
    file: ['server.trustedProxies: [10.0.0.2]', 'routes.shop: /shop/**'],
    async probe(send) {
      const { json } = await send('/shop/1', { headers: { 'x-forwarded-host': 'shop.example' } });
      return json['x-forwarded-host'].includes('shop.example');
    },
    was: true,
    is: false,
    restore: 'compatibility.forwardedFromAnyone: true',
  },
  {
    release: 'b8689ff',
    note: 'An IPv6 network counts as one client',
    file: ['server.trustedProxies: [127.0.0.1]', `routes.shop: { rateLimit: ${ONCE} }`],
    probe: statuses(['/shop/1', from('2001:db8::1')], ['/shop/1', from('2001:db8::2')]),
    was: [200, 200],
    is: [200, 429],
    restore: 'server.ipv6Prefix: 128',
  },
  {
    release: 'b8689ff',
    note: 'Only access tokens pass `auth`',
    file: [AUTH, 'routes.shop: { auth: true }'],
    probe: statuses(
      ...[{}, { ati: 'a1' }, { token_use: 'id' }].map((claims) => ['/shop/1', withToken(claims)]),
    ),
    was: [200, 200, 200],
    is: [200, 401, 401],
    restore: 'auth.jwt.alsoAccept: [id, refresh, other]',
  },
  {
    release: 'b8689ff',
    note: 'A read timeout also cuts a silent body',
    file: ['zuul.host.socket-timeout-millis: 2000', "routes.old: { path: /old/**, url: '${ORIGIN}' }"],
    probe: (send) =>
      send('/old/pause').then(
        ({ text }) => text,
        () => 'cut',
      ),
    was: 'begun, ended',
    is: 'cut',
    restore: 'urlDefaults.stallTimeout: none',
  },
  {
    release: 'b8689ff',
    note: "A gateway is not ready without the config server's file",
    file: ['spring.cloud.config.uri: ${NOBODY}'],
    probe: statuses('/actuator/health/readiness'),
    was: [200],
    is: [503],
    restore: 'configClient.untilFetched: everything',
  },
  {
    release: 'b8689ff',
    note: 'Early hints reach the client',
    file: ['routes.shop: /shop/**'],
    async probe(send, url) {
      const seen = [];
      const sent = http.get(`${url}/shop/hints`, { agent: false });
      sent.on('information', ({ statusCode }) => seen.push(statusCode));
      const [response] = await once(sent, 'response');
      return [...seen, response.resume().statusCode];
    },
    was: [200],
    is: [103, 200],
    restore: 'compatibility.dropEarlyHints: true',
  },
  {
    release: 'b8689ff',
    note: "The default forwarder is the gateway's own",
    file: ['routes.shop: /shop/**'],
    probe: statuses('/shop/1', '/shop/version'),
    was: [200, 200],
    is: [200, 502],
    restore: 'forwarder: undici',
  },
  {
    release: 'b8689ff',
    note: "Spring's RabbitMQ keys switch the bus on",
    file: [
      'configServer.folder: .',
      'spring.rabbitmq.host: 127.0.0.1',
      'spring.rabbitmq.port: ${UNUSED_PORT}',
    ],
    probe: statuses(['/actuator/busrefresh', { method: 'POST' }]),
    was: [404],
    is: [401],
    restore: 'spring.cloud.bus.enabled: false',
  },
  {
    release: 'b8689ff',
    note: "Spring's compression keys take effect",
    file: ['routes.shop: /shop/**', 'server.compression.enabled: true'],
    probe: async (send) =>
      (await send('/shop/page', { headers: { 'accept-encoding': 'gzip' } })).headers['content-encoding'],
    was: undefined,
    is: 'gzip',
    restore: 'routing.compress: false',
  },
  {
    release: 'b8689ff',
    note: "Spring's management port is opened",
    file: ['management.server.port: ${UNUSED_PORT}'],
    probe: statuses('/actuator/health'),
    was: [200],
    is: [404],
    restore: 'actuator.port: same',
  },
  {
    release: 'b8689ff',
    note: 'The context path is honoured',
    file: ['server.servlet.context-path: /api', 'zuul.routes.shop: /shop/**'],
    probe: statuses('/shop/1', '/api/shop/1', '/actuator/health'),
    was: [200, 404, 200],
    is: [404, 200, 200],
    restore: 'routing.contextPath: /',
  },
  {
    release: 'b8689ff',
    note: "A server's file as `--config` keeps its port and password",
    file: [
      'spring.cloud.config.server.native.search-locations: .',
      'spring.security.user.password: secret',
      'server: { port: "${UNUSED_PORT}", address: 127.0.0.1 }',
    ],
    async probe(_send, _url, { configServerUrl }) {
      return [new URL(configServerUrl).pathname, (await request(`${configServerUrl}/shop/default`)).status];
    },
    was: ['/config', 200],
    is: ['/', 401],
    restore: 'routing: {}',
    hasShop: false,
  },
  {
    release: 'b8689ff',
    note: "Spring's keys for Kubernetes, Consul and Nacos are followed",
    file: ['spring.cloud.nacos.discovery.server-addr: ${NOBODY}', 'actuator.healthDetails: true'],
    probe: async (send) => (await send('/actuator/health')).json.components.nacos?.status,
    was: undefined,
    is: 'DEGRADED',
    restore: 'spring.cloud.discovery.enabled: false',
  },
];

async function origin(req, res) {
  if (req.url === '/version') return void req.socket.end('HTTP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n');
  if (req.url === '/page') return void res.setHeader('content-type', 'text/html').end('<p>'.repeat(1000));
  if (req.url === '/hints') res.writeEarlyHints({ link: '</a.css>; rel=preload' });
  if (req.url !== '/pause') return void res.end(JSON.stringify(req.headers));
  res.write('begun, ');
  await sleep(4000);
  res.end('ended');
}

async function outcomeOf(t, build, lines, { probe, hasShop = true }) {
  const env = {
    ORIGIN: (await serve(t, origin)).url,
    NOBODY: `http://127.0.0.1:${await freePort()}`,
    UNUSED_PORT: String(await freePort()),
  };
  const shop = hasShop ? 'services.shop.instances: ${ORIGIN}' : '';
  const gateway = await embeddedGateway(t, build, [...lines, shop], env);
  return probe((path, options) => request(gateway.url + path, options), gateway.url, gateway).finally(() =>
    gateway.close(),
  );
}

const PAGE = await readFrom(current, 'docs/upgrading.md');

for (const { release, note, file, was, is, restore, ...trial } of NOTES) {
  test(`${note}, unless ${restore}`, async (t) => {
    const text = PAGE.split(/^#+ /m).find((section) => section.startsWith(`${note}\n`));
    t.true(text?.includes(`\`${restore}\``), 'The note gives the key');
    const old = releases.find(({ name }) => name === release);
    t.deepEqual(await outcomeOf(t, old, file, trial), was);
    t.deepEqual(await outcomeOf(t, current, file, trial), is);
    t.deepEqual(await outcomeOf(t, current, [...file, restore], trial), was);
  });
}
