import test from 'ava';
import { serve } from '../support/http.js';
import { bearer, guardedGateway, sign, UPGRADE } from './support.js';

const APP = 'https://app.example.com';
const cors = { origins: ['https://*.Example.com:443/'], credentials: true, exposeHeaders: 'X-Total' };

const preflight = (origin, method, headers = 'Authorization') => ({
  method: 'OPTIONS',
  headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': headers },
});

test('preflights are answered before auth, and never reach the origin', async (t) => {
  const gateway = await guardedGateway(t, { cors: { ...cors, headers: 'authorization' } });
  t.like(await gateway.request('/shop/x', preflight(APP, 'PUT')), {
    status: 204,
    headers: {
      'access-control-allow-origin': APP,
      'access-control-allow-credentials': 'true',
      'access-control-allow-methods': 'GET, HEAD, POST, PUT, PATCH, DELETE',
      'access-control-allow-headers': 'authorization',
      'access-control-max-age': '1800',
    },
  });
  for (const request of [
    preflight('https://app.example.com.test', 'PUT'),
    preflight('https://myexample.com', 'PUT'),
    preflight('null', 'PUT'),
    preflight(APP, 'TRACE'),
    preflight(APP, 'PUT', 'x-other'),
  ]) {
    const answer = await gateway.request('/shop/x', request);
    t.like(answer, { status: 403, headers: { 'access-control-allow-origin': undefined } });
  }
  t.is(await gateway.status('/shop/x', { method: 'OPTIONS', headers: { origin: APP } }), 401);
  t.is(gateway.origin.seen.length, 0);
});

test("answers and refusals carry one set of headers, whatever the origin's are", async (t) => {
  const { url } = await serve(t, (req, res) =>
    res.writeHead(200, { 'access-control-allow-origin': '*', vary: 'Accept' }).end(),
  );
  const gateway = await guardedGateway(t, {
    cors,
    routes: { shop: { url, auth: true }, own: { url, cors: false } },
  });
  const headersOf = async (path, request) => (await gateway.request(path, request)).headers;
  t.like(await headersOf('/shop/x', bearer(sign(), { origin: APP })), {
    'access-control-allow-origin': APP,
    'access-control-expose-headers': 'x-total',
    vary: 'Accept, Origin',
  });
  t.like(await headersOf('/shop/x', { headers: { origin: APP } }), { 'access-control-allow-origin': APP });
  const foreign = await headersOf('/shop/x', bearer(sign(), { origin: 'https://other.test' }));
  t.is(foreign['access-control-allow-origin'], undefined);
  t.like(await headersOf('/own/x', preflight(APP, 'PUT')), {
    'access-control-allow-origin': '*',
    vary: 'Accept',
  });
});

test("a route's own policy holds, also where it matches by method", async (t) => {
  const gateway = await guardedGateway(t, {
    routes: {
      post: {
        path: '/shop/**',
        serviceId: 'shop',
        auth: true,
        match: { method: 'POST' },
        cors: { origins: '*' },
      },
      shop: { auth: true },
    },
  });
  t.like(await gateway.request('/shop/x', preflight(APP, 'POST')), {
    status: 204,
    headers: { 'access-control-allow-origin': '*' },
  });
  t.is(await gateway.status('/shop/x', preflight(APP, 'PUT')), 401);
});

test("another site's page cannot open a WebSocket", async (t) => {
  const gateway = await guardedGateway(t, { cors });
  const statusFrom = (origin) => gateway.status('/open/x', { headers: { ...UPGRADE, origin } });
  t.is(await statusFrom('https://other.test'), 403);
  t.is(await statusFrom(APP), 200);
  t.is(await statusFrom(gateway.url), 200);
});
