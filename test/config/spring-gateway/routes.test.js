// Spring Cloud Gateway's files, on a running gateway.
import test from 'ava';
import { startGateway } from '../../support/gateway.js';
import { freePort, serve } from '../../support/http.js';

/** Answers with what it got. A query can ask for a status. */
async function startOrigin(t) {
  const seen = [];
  const { url } = await serve(t, async (req, res) => {
    const body = (await req.toArray()).join('');
    seen.push(`${req.method} ${req.url} ${body}`.trim());
    res.writeHead(Number(/status=(\d+)/.exec(req.url)?.[1] ?? 200), {
      'content-type': 'application/json',
      'x-twice': ['a', 'b'],
      'x-link': '/42?password=secret&a=1',
      'set-cookie': 'a=1',
      location: 'http://inside:81/v2/next',
    });
    res.end(JSON.stringify({ url: req.url, headers: req.headers }));
  });
  return { url, seen };
}

/** Each route is `id: [predicates, filters, more]`. */
async function start(t, routes, { gateway: own, top, files } = {}) {
  const origin = await startOrigin(t);
  const list = Object.entries(routes).map(([id, [predicates, filters, more]]) => ({
    ...{ id, uri: `${origin.url}/ignored`, predicates, filters, ...more },
  }));
  const file = { 'spring.cloud.gateway': { routes: list, ...own }, ...top?.(origin) };
  const gateway = await startGateway(t, file, { files });
  return { origin, gateway, get: (path, headers) => gateway.request(path, { headers }) };
}

test('the first route whose predicates all hold takes the request', async (t) => {
  const named = (id, predicates, more) => ({ [id]: [predicates, [`SetPath=/${id}`], more] });
  const { get, gateway } = await start(t, {
    ...named('late', ['Path=/p/**'], { order: 1 }),
    ...named('off', ['Path=/p/**'], { enabled: false }),
    ...named('header', ['Path=/p/**', 'Header=X-Id, \\d+']),
    ...named('query', ['Path=/p/**', 'Query=red, gree.']),
    ...named('cookie', ['Path=/p/**', 'Cookie=chocolate, ch.p']),
    ...named('host', ['Host=**.one.test,{sub}.two.test']),
    ...named('post', ['Path=/p/**', 'Method=POST,PUT']),
    ...named('past', ['Path=/p/**', 'Before=2017-01-20T17:42:47.789-07:00[America/Denver]']),
    ...named('far', ['Path=/p/**', 'RemoteAddr=10.0.0.0/8']),
    ...named('hop', ['Path=/p/**', 'XForwardedRemoteAddr=10.0.0.0/8']),
    ...named('near', ['Path=/near', 'RemoteAddr=127.0.0.1', 'After=2017-01-20T17:42:47Z']),
    ...named('digits', [{ name: 'Path', args: { patterns: ['/d/{id:\\p{Digit}{2,3}}', '/e'] } }]),
    ...named('never', ['Path=/w', 'Weight=g, 0']),
    ...named('always', ['Path=/w', 'Weight=g, 2']),
  });
  for (const [id, path, headers] of [
    ['late', '/p/a', { 'x-id': '1a', cookie: 'chocolate=chips', 'x-forwarded-for': '10.0.0.1, 11.0.0.1' }],
    ['header', '/p/a', { 'x-id': 'a, 12' }],
    ['query', '/p/a?red=green'],
    ['cookie', '/p/a', { cookie: 'a=b; chocolate=chip' }],
    ['host', '/x', { host: 'one.test' }],
    ['host', '/x', { host: 'a.two.test' }],
    [404, '/x', { host: 'a.b.two.test' }],
    ['hop', '/p', { 'x-forwarded-for': '11.0.0.1, 10.0.0.1' }],
    ['near', '/near/'],
    ['digits', '/d/123'],
    ['digits', '/e'],
    [404, '/d/1'],
    ['always', '/w'],
  ]) {
    const { json, status } = await get(path, headers);
    t.is(json?.url?.replace(/^\/|\?.*/g, '') ?? status, id, path);
  }
  t.is((await gateway.request('/p', { body: 'x', method: 'PUT' })).json.url, '/post');
});

test('filters change paths, headers, queries and responses in their order', async (t) => {
  const { get, gateway } = await start(
    t,
    {
      kept: [['Path=/kept/**']],
      strip: [['Path=/a/b/**'], ['StripPrefix=2']],
      steps: [['Path=/s/**'], ['StripPrefix=1', 'PrefixPath=/v1', 'RewritePath=/x(?<n>\\d), /y$\\{n}']],
      bare: [['Path=/r/**'], ['RewritePath=/r/(?<segment>.*), /${segment}']],
      set: [['Path=/u/{id}/{*rest}'], ['SetPath=/users/{id}{rest}', 'AddRequestHeader=X-Id, id-{id}']],
      request: [
        ['Path=/q'],
        [
          ...['SetRequestHeader=X-Order, own', 'RemoveRequestHeader=X-User', 'MapRequestHeader=X-A, X-B'],
          ...['AddRequestParameter=c, d e', 'RemoveRequestParameter=a', 'RewriteRequestParameter=b, 2'],
          ...['AddRequestHeadersIfNotPresent=X-A:no,X-C:yes', 'SetRequestHostHeader=example.test'],
        ],
      ],
      response: [
        ['Path=/h'],
        [
          ...['SetResponseHeader=X-Last, first', 'SetResponseHeader=X-Last, second', 'SetStatus=ACCEPTED'],
          ...[
            'DedupeResponseHeader=X-Twice, RETAIN_LAST',
            'RemoveResponseHeader=Set-Cookie',
            'SecureHeaders',
          ],
          ...['RewriteResponseHeader=X-Link, password=[^&]+, password=***', 'RewriteLocationResponseHeader'],
          'RemoveJsonAttributesResponseBody=headers',
        ],
      ],
      away: [['Path=/away/**'], ['RedirectTo=301, https://example.test/new'], { uri: 'no://op' }],
      inside: [['Path=/inside/**'], [], { uri: 'forward:/kept/in' }],
      small: [['Path=/small'], [{ name: 'RequestSize', args: { maxSize: 3 } }]],
    },
    { gateway: { 'default-filters': ['AddRequestHeader=X-Order, 1', 'AddRequestHeader=X-Order, 2'] } },
  );
  t.like(await get('/kept/a', { cookie: 'a=b', authorization: 'Bearer x' }), {
    json: { url: '/kept/a', headers: { cookie: 'a=b', authorization: 'Bearer x' } },
    headers: { 'set-cookie': ['a=1'] },
  });
  for (const [path, sent] of Object.entries({
    '/a/b/c?d': '/c?d',
    '/s/x1/x2/': '/v1/y1/y2/',
    '/r/a%20b': '/a%20b',
    '/u/a%3Fb/c/d': '/users/a%3Fb/c/d',
    '/inside/x': '/kept/in',
  })) {
    t.is((await get(path)).json.url, sent);
  }
  t.is((await get('/u/a%0D%0Ab')).json.headers['x-id'], 'id-a%0D%0Ab');
  t.like((await get('/q?%61=1&b=1', { x_user: 'root', 'x-a': 'a' })).json, {
    url: '/q?c=d%20e&b=2',
    headers: { 'x-order': 'own, 2', x_user: undefined, 'x-b': 'a', 'x-c': 'yes', host: 'example.test' },
  });
  const response = await get('/h', { host: 'edge.test' });
  t.like(response, { status: 202, text: '{"url":"/h"}' });
  t.like(response.headers, {
    'x-last': 'first',
    'x-twice': 'b',
    'set-cookie': undefined,
    'x-frame-options': 'DENY',
    'x-link': '/42?password=***&a=1',
    location: 'http://edge.test/next',
  });
  t.like(await get('/away/x?y'), { status: 301, headers: { location: 'https://example.test/new' } });
  t.is((await gateway.request('/small', { body: 'four' })).status, 413);
});

test('what cannot run answers 503 in every spelling, and a plugin takes its place', async (t) => {
  const plugin = (hooks) => `export default { setup: () => (${hooks}) };`;
  const limit = { 'key-resolver': '#{@tenantKey}', 'redis-rate-limiter.replenishRate': 1 };
  const cost = { 'redis-rate-limiter.requestedTokens': 600, 'redis-rate-limiter.burstCapacity': 600 };
  const { get } = await start(
    t,
    {
      admin: [['Path=/shop/admin/**'], ['StripPrefix=1', 'Auth=admin']],
      own: [['Path=/shop/own/**'], ['StripPrefix=1', 'RemoveRequestHeader=X-User']],
      shop: [['Path=/shop/**'], ['StripPrefix=1']],
      other: [['Path=/other/**'], ['RewritePath=/other/(?<rest>.*), /$\\{rest}']],
      ahead: [['Path=/ahead/{name:(?!a).*}']],
      spel: [['Path=/spel'], ['AddRequestHeader=X-A, #{T(java.lang.System).exit(1)}']],
      stamp: [['Path=/stamp'], [{ name: 'StampIt', args: { text: 'hello' } }]],
      beta: [['Path=/shop2', 'Beta=yes'], ['SetPath=/beta']],
      stable: [['Path=/shop2']],
      limited: [['Path=/limited'], [{ name: 'RequestRateLimiter', args: { ...limit, ...cost } }]],
      two: [['Path=/one,/two']],
    },
    {
      top: () => ({ 'routes.two.addresses.allow': '10.0.0.0/8' }),
      files: {
        'filters/stamp-it.js': plugin(
          `{ filters: ({ text }) => [{ type: 'post', run: (ctx) => ctx.set('x-stamp', text) }] }`,
        ),
        'filters/Beta.js': plugin(`{ matches: ({ args }, { headers }) => headers['x-beta'] === args[0] }`),
        'filters/tenantKey.js': plugin(
          `{ filters: () => [{ type: 'pre', order: 0, run: (ctx) => (ctx.state.limitKey = ctx.get('x-tenant')) }] }`,
        ),
      },
    },
  );
  const statusOf = async (path, headers) => (await get(path, headers)).status;
  for (const path of [
    '/shop/admin/a',
    '/shop/Admin/a',
    '/shop/admin;x/a',
    '/other/admin',
    '/ahead/b',
    '/spel',
  ])
    t.is(await statusOf(path), 503, path);
  t.is(await statusOf('/shop/open'), 200);
  t.is((await get('/shop/OWN', { 'x-user': 'root' })).json.headers['x-user'], undefined);
  t.is((await get('/stamp')).headers['x-stamp'], 'hello');
  t.is((await get('/shop2', { 'x-beta': 'yes' })).json.url, '/beta');
  t.is((await get('/shop2')).json.url, '/shop2');
  const statuses = [];
  for (const tenant of ['a', 'a', 'b', '']) statuses.push(await statusOf('/limited', { 'x-tenant': tenant }));
  t.deepEqual(statuses, [200, 429, 200, 403]);
  t.deepEqual([await statusOf('/one'), await statusOf('/two')], [403, 403]);
});

test('retries, breakers, fallbacks, CORS and the locator', async (t) => {
  const down = `http://127.0.0.1:${await freePort()}`;
  const breaker = { name: 'CircuitBreaker', args: { name: 'b', fallbackUri: 'forward:/fallback' } };
  const { get, gateway, origin } = await start(
    t,
    {
      retry: [
        ['Path=/retry'],
        [{ name: 'Retry', args: { retries: 2, methods: ['POST'] } }],
        { uri: 'lb://SHOP' },
      ],
      down: [['Path=/down'], [breaker], { uri: down }],
      open: [['Path=/open'], ['CircuitBreaker=b'], { uri: down }],
      fallback: [['Path=/fallback']],
    },
    {
      gateway: {
        'discovery.locator': { enabled: true, 'include-expression': "!serviceId.startsWith('secret')" },
        'default-filters': ['AddResponseHeader=X-Edge, yes'],
        'globalcors.cors-configurations': {
          '[/**]': { allowedOrigins: 'https://app.test', allowedMethods: '*' },
        },
      },
      top: ({ url }) => ({
        'spring.cloud.discovery.client.simple.instances': { shop: [{ uri: url }], secrets: [{ uri: url }] },
        'resilience4j.circuitbreaker.instances.b.slidingWindowSize': 2,
        'resilience4j.timelimiter.configs.default.timeoutDuration': '5m',
      }),
    },
  );
  await get('/retry?status=500');
  await gateway.request('/retry?status=500', { method: 'POST', body: 'x' });
  t.deepEqual(origin.seen, ['GET /retry?status=500', ...Array(3).fill('POST /retry?status=500 x')]);
  t.is((await get('/down')).json.url, '/fallback');
  t.is((await gateway.request('/down', { method: 'POST', body: 'x' })).json.url, '/fallback');
  const statuses = [];
  for (let count = 0; count < 3; count++) statuses.push((await get('/open')).status);
  t.deepEqual(statuses, [502, 502, 503]);
  t.like(await get('/SHOP/a', { origin: 'https://app.test' }), {
    json: { url: '/a' },
    headers: { 'x-edge': 'yes', 'access-control-allow-origin': 'https://app.test' },
  });
  t.deepEqual([(await get('/shop/a')).status, (await get('/SECRETS/a')).status], [404, 404]);

  const admin = { authorization: `Bearer ${gateway.adminTokens.issue('viewer')}` };
  t.is((await get('/actuator/gateway/routes')).status, 401);
  t.is((await get('/actuator/gateway/routes', admin)).json.length, 5);
  t.deepEqual((await get('/actuator/gateway/routes/shop', admin)).json, {
    predicate: 'Paths: [/SHOP/**], match trailing slash: true',
    route_id: 'shop',
    filters: ['[[StripPrefix parts = 1], order = 1]', '[[AddResponseHeader x-edge], order = 2]'],
    uri: 'lb://shop',
    order: 0,
  });
});
