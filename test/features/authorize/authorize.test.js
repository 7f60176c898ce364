import test from 'ava';
import { offlineExplainer } from '../../../src/app/offline.ts';
import { explain } from '../../../src/gateway/explain/explain.ts';
import { configOf } from '../../config/support.js';
import { bearer, guardedGateway, SECRET, sign } from '../../gateway/guards/support.js';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { serve } from '../../support/http.js';

/** `/shop/admin/**` asks a service, which lets the token `good` in. The rest of the shop is open. */
async function asking(t, settings, { auth, rule, target } = {}) {
  const seen = [];
  const service = await serve(t, (req, res) => {
    seen.push({ method: req.method, url: req.url, ...req.headers });
    const token = req.headers.authorization?.slice(7);
    if (token === 'good' || token?.startsWith('eyJ'))
      res.writeHead(204, { 'x-user': 'ann', 'x-other': 'no' }).end();
    else if (token === 'broken') res.writeHead(500).end('a stack trace');
    else if (token === 'cut') res.destroy();
    else if (token)
      res.writeHead(403, { 'content-type': 'text/plain', 'x-why': 'policy' }).end('Not for you');
    else
      res
        .writeHead(302, { location: 'https://id.test/', 'set-cookie': [`flow=${seen.length}`, 'b=2'] })
        .end();
  });
  const origin = await serve(t, (req, res) => res.end(JSON.stringify(req.headers)));
  const authorize = {
    ...(target ?? { url: `${service.url}/check` }),
    copyHeaders: ['x-user', 'x-plan'],
    timeout: '1m',
    ...settings,
  };
  const gateway = await guardedGateway(t, {
    auth,
    server: NO_SHEDDING,
    services: {
      shop: { instances: [origin.url] },
      policy: { instances: [service.url], fallback: { status: 200 } },
    },
    routes: {
      admin: { path: '/shop/admin/**', serviceId: 'shop', stripPrefix: false, authorize, auth: rule },
      shop: { stripPrefix: false },
      old: { url: 'forward:/shop' },
    },
  });
  return Object.assign(gateway, { seen, service });
}

const FORGED = { 'x-user': 'root', X_User: 'root', 'x.plan': 'gold', 'x-plan': 'gold' };
const identityIn = ({ json }) => Object.entries(json).filter(([name]) => /^x.(user|plan|other)$/.test(name));

test('the service is told the request, and only its chosen headers go on', async (t) => {
  const gateway = await asking(t);
  const lies = { 'x-forwarded-uri': '/open', x_forwarded_method: 'GET', 'x-original-uri': '/open' };
  const sent = {
    body: 'order',
    ...bearer('good', { ...FORGED, ...lies, cookie: 'a=1', 'x-tenant': 'acme' }),
  };
  t.deepEqual(identityIn(await gateway.request('/shop/admin/x?y=1', sent)), [['x-user', 'ann']]);
  t.like(gateway.seen[0], {
    method: 'GET',
    url: '/check',
    cookie: 'a=1',
    'x-tenant': 'acme',
    'x-forwarded-method': 'POST',
    'x-forwarded-uri': '/shop/admin/x?y=1',
    'x-original-uri': '/shop/admin/x?y=1',
    x_forwarded_method: undefined,
    'content-length': undefined,
  });
  t.notRegex(JSON.stringify(gateway.seen), /root|gold/);
  t.deepEqual(identityIn(await gateway.request('/shop/open', { headers: FORGED })), []);
  t.deepEqual(identityIn(await gateway.request('/old/admin/x', bearer('good', FORGED))), [['x-user', 'ann']]);
});

test('its refusal goes to the client on every way to the target, and its failure is a 503', async (t) => {
  const gateway = await asking(t, {}, { target: { serviceId: 'policy', path: '/check' } });
  for (const path of [
    '/shop/admin/x',
    '/shop/Admin/x',
    '/shop/admin;a/x',
    '/shop/%61dmin/x',
    '/old/admin/x',
  ]) {
    t.like(
      await gateway.request(path, bearer('bad')),
      { status: 403, text: 'Not for you', headers: { 'x-why': 'policy' } },
      path,
    );
  }
  const redirect = await gateway.request('/shop/admin/x');
  t.like(redirect, { status: 302, headers: { location: 'https://id.test/' } });
  t.is(redirect.headers['set-cookie'].length, 2);
  t.is(await gateway.status('/shop/admin/x', bearer('good')), 200);
  for (const token of ['broken', 'cut'])
    t.like(await gateway.request('/shop/admin/x', bearer(token)), {
      status: 503,
      json: { error: 'Service Unavailable' },
    });
  await gateway.service.close();
  t.is(await gateway.status('/shop/admin/x', bearer('good')), 503);
});

test('a cached answer serves only the same question', async (t) => {
  const gateway = await asking(t, { cacheFor: '1h' });
  const same = (_, index) =>
    gateway.request('/shop/admin/x', bearer('good', { 'x-request-id': `r${index}` }));
  for (const response of await Promise.all(Array.from({ length: 10 }, same)))
    t.is(response.json['x-user'], 'ann');
  t.is(gateway.seen.length, 1);
  const others = [
    ['/shop/admin/y', bearer('good')],
    ['/shop/admin/x?a', bearer('good')],
    ['/shop/admin/x', { ...bearer('good'), method: 'DELETE' }],
    ['/shop/admin/x', bearer('good', { 'x-tenant': 'other' })],
    ['/shop/admin/x', bearer('good', { host: 'other.test' })],
    ['/shop/admin/x', bearer('bad')],
    // Neither a redirect nor a failure is kept.
    ...[{}, {}, bearer('broken'), bearer('broken')].map((options) => ['/shop/admin/x', options]),
  ];
  for (const other of others) await gateway.request(...other);
  t.is(gateway.seen.length, 1 + others.length);
});

test('sendHeaders narrows the question, and the claim headers of auth are in it', async (t) => {
  const auth = { jwt: { secret: SECRET }, claimHeaders: { 'x-name': 'sub' } };
  const gateway = await asking(t, { sendHeaders: ['authorization', 'x-name'] }, { auth, rule: true });
  t.is(await gateway.status('/shop/admin/x', bearer('good')), 401);
  t.is(
    await gateway.status(
      '/shop/admin/x',
      bearer(sign(), { 'x-name': 'root', cookie: 'a=1', 'x-tenant': 'a' }),
    ),
    200,
  );
  t.like(gateway.seen, [{ 'x-name': 'ann', cookie: undefined, 'x-tenant': undefined }]);
});

test('explain shows the guard without its secret, and one that cannot work stops the start', async (t) => {
  const route =
    'routes.a.authorize: { url: "http://policy.test/check?key=hunter2", copyHeaders: x-user, cacheFor: 5s }\n';
  const explained = explain(offlineExplainer(await configOf(t, route)), 'GET', '/a/x');
  t.like(explained.features.at(-1), {
    text: 'http://policy.test/check decides, sets x-user, its answer is kept for 5s',
    restricts: true,
  });
  t.notRegex(JSON.stringify(explained), /hunter2/);
  await t.throwsAsync(startGateway(t, `${route}filters.disabled: AuthorizeFilter`), {
    message: /:1: routes.a.authorize: needs AuthorizeFilter/,
  });
  await t.throwsAsync(startGateway(t, 'routes.a.authorize.path: /x'), {
    message: /either a url, or a serviceId/,
  });
});

test('a service that renews its session sets the listed cookies, for that client alone', async (t) => {
  let count = 0;
  const service = await serve(t, (_, res) => {
    res.writeHead(202, { 'set-cookie': [`_proxy_0=${++count}; HttpOnly`, 'other=1'] }).end();
  });
  const origin = await serve(t, (_, res) => {
    res.writeHead(200, { 'set-cookie': 'own=1', 'cache-control': 'public, max-age=60' }).end();
  });
  const route = (copyCookies) => ({
    url: origin.url + (copyCookies ? '/a' : '/b'),
    sensitiveHeaders: [],
    authorize: { url: service.url, copyCookies, cacheFor: '1h', timeout: '1m' },
  });
  const gateway = await startGateway(t, { routes: { a: route(['_proxy*']), b: route() } });
  for (const turn of [1, 2]) {
    const { headers } = await gateway.request('/a');
    t.deepEqual(headers['set-cookie'].sort(), [`_proxy_0=${turn}; HttpOnly`, 'own=1']);
    t.is(headers['cache-control'], 'no-store');
  }
  t.deepEqual((await gateway.request('/b')).headers['set-cookie'], ['own=1']);
});

test('a refusal keeps its relative Location, and loses the headers of its own connection', async (t) => {
  const { url } = await serve(t, (_, res) => {
    res.writeHead(302, { location: '/login?to=a', connection: 'X-Hop', 'x-hop': '1' }).end();
  });
  const gateway = await startGateway(t, { routes: { a: { url, authorize: { url, timeout: '1m' } } } });
  t.like(await gateway.request('/a'), {
    status: 302,
    headers: { location: '/login?to=a', 'x-hop': undefined },
  });
});
