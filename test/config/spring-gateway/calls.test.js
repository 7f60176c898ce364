// Spring Cloud Gateway's filters that sign in, retry, break and limit, on a running gateway.
import { once } from 'node:events';
import test from 'ava';
import { WebSocket, WebSocketServer } from 'ws';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { echoOrigin, freePort, serve } from '../../support/http.js';
import { CLIENT, startIssuer } from '../../support/issuer.js';
import { until } from '../../support/wait.js';
import { Visitor } from '../../support/visitor.js';
import { convertsExactly } from '../converted.js';

const named = (name, args) => ({ name, args });

/** Each route is `id: [uri, ...filters]`, for the path `/id/**`. */
function fileOf(routes, own, top) {
  const list = Object.entries(routes).map(([id, [uri, ...filters]]) => ({
    id,
    uri,
    predicates: [`Path=/${id}/**`],
    filters,
  }));
  return { server: NO_SHEDDING, 'spring.cloud.gateway': { routes: list, ...own }, ...top };
}

const clientOf = (issuer) => ({
  'spring.security.oauth2.client': {
    'provider.sso.issuer-uri': issuer,
    'registration.sso': {
      'client-id': CLIENT.clientId,
      'client-secret': CLIENT.clientSecret,
      scope: 'openid',
    },
  },
  'auth.oidc.timeout': '1m',
});

test("TokenRelay signs browsers in with Spring's client, and sends their token on", async (t) => {
  const [issuer, { url }] = [await startIssuer(t), await echoOrigin(t)];
  const services = { 'spring.cloud.discovery.client.simple.instances.shop': [{ uri: url }] };
  const byRoute = fileOf(
    { app: [url, 'TokenRelay='], open: [url], other: [url, 'TokenRelay=batch'] },
    {},
    clientOf(issuer.url),
  );
  const everywhere = fileOf(
    { app: [url], open: [url] },
    { 'default-filters': ['TokenRelay'], 'discovery.locator.enabled': true },
    { ...clientOf(issuer.url), ...services, 'auth.public': '/open/**' },
  );
  for (const [file, path] of [
    [byRoute, '/app/a'],
    [everywhere, '/SHOP/a'],
  ]) {
    const gateway = await startGateway(t, file);
    t.deepEqual([(await gateway.request(path)).status, (await gateway.request('/open')).status], [401, 200]);
    const visitor = new Visitor();
    await visitor.signIn(gateway.url + path, 'ann');
    const sentTo = async (target) =>
      (await gateway.request(target, { headers: { cookie: visitor.cookie } })).json.headers?.authorization;
    t.is(await sentTo(path), `Bearer ${issuer.issued.at(-1).access_token}`);
    if (file !== byRoute) continue;
    t.is(await sentTo('/open'), undefined);
    t.is((await gateway.request('/other')).status, 503);
  }
  await convertsExactly(t, JSON.stringify(byRoute));
});

test('Retry tries again for the listed exceptions, and waits for an origin that is starting', async (t) => {
  let calls = 0;
  const { url } = await serve(
    t,
    (req, res) => (calls++, req.url.endsWith('500') ? res.writeHead(500).end() : req.socket.destroy()),
  );
  const port = await freePort();
  const retry = (args) => named('Retry', { retries: 2, methods: 'POST', ...args });
  const gateway = await startGateway(
    t,
    fileOf(
      {
        io: [url, retry({ exceptions: 'java.io.IOException' })],
        other: [url, retry({ exceptions: 'java.util.concurrent.TimeoutException' })],
        late: [url, retry({ timeout: '1m', backoff: { firstBackoff: '2m', maxBackoff: '2m' } })],
        starting: [
          `http://127.0.0.1:${port}`,
          retry({ retries: 100, backoff: { firstBackoff: 50, maxBackoff: '2s' } }),
        ],
        cut: [url, retry({ backoff: { firstBackoff: '1h', maxBackoff: '1h' } })],
      },
      {},
      { 'routes.cut.breaker.timeout': 200 },
    ),
  );
  for (const [path, status, count] of [
    ['/io', 502, 3],
    ['/other', 502, 1],
    ['/late/500', 500, 1],
  ]) {
    calls = 0;
    t.deepEqual([(await gateway.request(path, { body: 'a' })).status, calls], [status, count], path);
  }
  // The breaker's timeout ends the wait. The origin's answer stands, if it came in time.
  t.true([500, 504].includes((await gateway.request('/cut/500', { body: 'a' })).status));

  const answer = gateway.request('/starting', { body: 'kept' });
  await until(() => gateway.logs.some(({ service }) => service === 'url:starting'));
  await serve(t, (req, res) => req.pipe(res), { port });
  t.like(await answer, { status: 200, text: 'kept' });
});

test('a breaker counts the last calls, and a fallback gets the body and the cause', async (t) => {
  const { url } = await serve(t, (req, res) => res.writeHead(Number(req.url.slice(-3))).end());
  const [echo, down] = [await echoOrigin(t), `http://127.0.0.1:${await freePort()}`];
  const gateway = await startGateway(
    t,
    fileOf(
      {
        counted: [url, named('CircuitBreaker', { name: 'b', statusCodes: 'BAD_GATEWAY,500' })],
        replaced: [url, named('CircuitBreaker', { statusCodes: [500], fallbackUri: 'forward:/fallback' })],
        old: [down, named('Hystrix', { name: 'h', fallbackUri: 'forward:/fallback' })],
        fallback: [echo.url, 'FallbackHeaders'],
      },
      {},
      {
        resilience4j: {
          'circuitbreaker.instances.b': { slidingWindowSize: 3, waitDurationInOpenState: '1h' },
          'timelimiter.configs.default.timeoutDuration': '5m',
        },
        'hystrix.command.h.execution.timeout.enabled': false,
      },
    ),
  );
  const statuses = [];
  for (const status of [500, 200, 200, 200, 200, 500, 200, 502, 200])
    statuses.push((await gateway.request(`/counted/${status}`)).status);
  t.deepEqual(statuses, [500, 200, 200, 200, 200, 500, 200, 502, 503]);

  t.is((await gateway.request('/replaced/502')).status, 502);
  t.like((await gateway.request('/replaced/500', { body: 'kept' })).json, {
    url: '/fallback',
    body: 'kept',
    headers: { 'execution-exception-message': 'The origin answered 500', 'x-forwarded-proto': 'http' },
  });
  const typeAt = async (path) =>
    (await gateway.request(path, { headers: { 'execution-exception-type': 'own' } })).json.headers[
      'execution-exception-type'
    ];
  t.deepEqual([await typeAt('/old'), await typeAt('/fallback')], ['java.net.ConnectException', undefined]);
});

test('Bucket4j, use404, ws://, and a header that chooses among listed origins', async (t) => {
  const [own, listed, other] = [
    await echoOrigin(t, 'own'),
    await echoOrigin(t, 'listed'),
    await echoOrigin(t, 'other'),
  ];
  const sockets = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  t.teardown(() => sockets.close());
  sockets.on('connection', (socket, req) => socket.send(req.url));
  await once(sockets, 'listening');
  const bucket = {
    'bucket4j-rate-limiter': { capacity: 2, refillPeriod: '1d' },
    'deny-empty-key': false,
    statusCode: 503,
  };
  const gateway = await startGateway(
    t,
    fileOf(
      {
        bucket: [own.url, named('RequestRateLimiter', bucket)],
        chat: [`ws://127.0.0.1:${sockets.address().port}`, 'StripPrefix=1'],
        chosen: [own.url, 'RequestHeaderToRequestUri=X-Url'],
        nobody: ['lb://nobody'],
      },
      { 'loadbalancer.use404': true },
      { 'routes.chosen.urlFrom.origins': listed.url },
    ),
  );
  for (const [status, left] of [
    [200, '1'],
    [200, '0'],
    [503, '0'],
  ])
    t.like(await gateway.request('/bucket'), { status, headers: { 'x-ratelimit-remaining': left } });

  t.is((await gateway.request('/nobody')).status, 404);

  const socket = new WebSocket(`${gateway.url.replace('http', 'ws')}/chat/room`);
  t.is(String((await once(socket, 'message'))[0]), '/room');
  socket.terminate();

  const choose = (target) => gateway.request('/chosen?a', { headers: { 'x-url': target } });
  t.like((await choose(`${listed.url}/b?c`)).json, { name: 'listed', url: '/b?c' });
  t.like((await choose('')).json, { name: 'own', url: '/chosen?a' });
  for (const target of [other.url, `${listed.url}@${other.url.slice(7)}`, 'no url'])
    t.is((await choose(target)).status, 403, target);
});
