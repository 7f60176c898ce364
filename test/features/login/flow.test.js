import { generateKeyPairSync } from 'node:crypto';
import test from 'ava';
import fc from 'fast-check';
import { offlineExplainer } from '../../../src/app/offline.ts';
import { pathOrHome } from '../../../src/features/login/browser.ts';
import { explain } from '../../../src/gateway/explain/explain.ts';
import { configOf } from '../../config/support.js';
import { startGateway } from '../../support/gateway.js';
import { request, serve } from '../../support/http.js';
import { CLIENT } from '../../support/issuer.js';
import { NAVIGATION, Visitor } from '../../support/visitor.js';
import { until } from '../../support/wait.js';
import { loginGateway, SESSION } from './support.js';

test('a navigation signs in, comes back to its URL, and reaches the origin as its user', async (t) => {
  const gateway = await loginGateway(t, { log: { access: true } });
  const { issuer, url } = gateway;
  const visitor = new Visitor();
  visitor.cookies.set('theme', 'dark');
  const asked = new URL((await new Visitor().navigate(`${url}/app/`)).location).searchParams;
  t.like(Object.fromEntries(asked), {
    redirect_uri: `${url}/oauth2/callback`,
    code_challenge_method: 'S256',
    scope: 'openid profile email',
  });
  t.true(asked.has('state') && asked.has('nonce'));

  const back = await visitor.signIn(`${url}/app/orders?q=a%20b&x`);
  t.is(back.location, `${url}/app/orders?q=a%20b&x`);
  t.regex(
    back.headers['set-cookie'].at(-1),
    /^gatewright-session=v1\.[\w-]+; Path=\/; HttpOnly; SameSite=Lax$/,
  );
  const [{ access_token, refresh_token, id_token }] = issuer.issued;
  const { headers } = (await gateway.callAs(visitor, '/app/x', { headers: { x_user: 'root' } })).json;
  t.like(headers, {
    'x-user': 'ann',
    x_user: undefined,
    'x-roles': 'clerk',
    authorization: `Bearer ${access_token}`,
  });
  t.is((await gateway.callAs(visitor)).json.headers.authorization, undefined);
  t.is((await visitor.navigate(`${url}/admin/`)).status, 403);
  await gateway.callAs(visitor, '/open/x');
  t.is(gateway.origin.seen.length, 3);
  for (const { headers } of gateway.origin.seen) t.regex(headers.cookie, /^theme=dark(?!.*gatewright)/);
  const log = JSON.stringify(gateway.logs);
  const secrets = [
    access_token,
    refresh_token,
    id_token,
    CLIENT.clientSecret,
    visitor.cookies.get(SESSION),
    new URL(back.url).searchParams.get('code'),
  ];
  for (const secret of secrets) t.false(log.includes(secret));
});

test('only a navigation is sent to sign in, and only by a route with login', async (t) => {
  const gateway = await loginGateway(t);
  const cases = [
    [302, '/app/', NAVIGATION],
    [302, '/app/', { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' }],
    [401, '/api/', NAVIGATION],
    [401, '/app/', { accept: 'application/json' }],
    [401, '/app/', { accept: '*/*' }],
    [401, '/app/', { accept: 'text/event-stream' }],
    [401, '/app/', { ...NAVIGATION, 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty' }],
    [401, '/app/', { ...NAVIGATION, 'x-requested-with': 'XMLHttpRequest' }],
    [401, '/app/', { ...NAVIGATION, connection: 'Upgrade', upgrade: 'websocket' }],
    [401, '/app/', { ...NAVIGATION, authorization: 'Bearer x' }],
    [401, '/app/', NAVIGATION, 'POST'],
  ];
  for (const [status, path, headers, method] of cases) {
    t.is((await gateway.request(path, { headers, method })).status, status, JSON.stringify([path, headers]));
  }
});

test('a wrong state, a callback of another browser and a replayed code give no session', async (t) => {
  const gateway = await loginGateway(t);
  const [ann, eve] = [new Visitor(), new Visitor()];
  const callback = await ann.callbackFrom(`${gateway.url}/app/`);
  const evesOwn = new URL(await eve.callbackFrom(`${gateway.url}/app/`, 'eve'));
  const changed = (name, value) => {
    const url = new URL(callback);
    url.searchParams.set(name, value);
    return url.href;
  };
  const state = new URL(callback).searchParams.get('state');
  const before = { cookie: ann.cookie };
  for (const url of [
    changed('state', `${state}x`),
    changed('state', ''),
    changed('iss', 'http://127.0.0.1:1'),
    evesOwn.href,
  ]) {
    t.is((await request(url, { headers: before })).status, 400, url);
  }
  t.is((await eve.navigate(callback)).status, 400);
  t.deepEqual(gateway.issuer.grants, []);

  // A stolen code, under the thief's own state, fails at the issuer for its PKCE verifier.
  evesOwn.searchParams.set(
    'code',
    new URL(await new Visitor().callbackFrom(`${gateway.url}/app/`)).searchParams.get('code'),
  );
  t.is((await eve.navigate(evesOwn.href)).status, 400);
  t.false(eve.cookies.has(SESSION));

  t.is((await ann.navigate(callback)).status, 302);
  const replay = await request(callback, { headers: before });
  t.like(replay, { status: 400, headers: { 'set-cookie': undefined } });
  t.is((await gateway.callAs(ann)).status, 200);
});

test('an ID token with a wrong nonce, issuer, audience, time, user or signature gives no session', async (t) => {
  const gateway = await loginGateway(t);
  const { issuer } = gateway;
  const { privateKey: foreignKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const forgeries = [
    [302, {}],
    [400, { nonce: 'other' }],
    [400, { iss: 'http://127.0.0.1:1' }],
    [400, { aud: 'another-client' }],
    [400, { exp: 1000 }],
    [400, { sub: 'root' }],
    [400, {}, foreignKey],
  ];
  for (const [status, claims, key] of forgeries) {
    issuer.edit = ({ id_token }) => ({ id_token: issuer.resign(id_token, claims, key) });
    const visitor = new Visitor();
    t.is((await visitor.signIn(`${gateway.url}/app/`)).status, status, JSON.stringify(claims));
    t.is(visitor.cookies.has(SESSION), status === 302);
  }
  issuer.edit = () => ({ id_token: undefined });
  t.is((await new Visitor().signIn(`${gateway.url}/app/`)).status, 400);
  t.like(await new Visitor().signIn(`${gateway.url}/app/`, ''), {
    status: 403,
    headers: { 'content-type': 'text/html; charset=utf-8' },
  });
  t.notRegex(JSON.stringify(gateway.logs), /eyJ/);
});

test('a dead callback gives a browser a link back to the site, and a script JSON', async (t) => {
  const gateway = await loginGateway(t);
  const visitor = new Visitor();
  const denied = await visitor.signIn(`${gateway.url}/app/?a=1`, '');
  t.regex(denied.text, /The sign-in failed: the issuer said access_denied/);
  t.regex(denied.text, /<a href="\/app\/\?a=1">/);
  const marked = await visitor.signIn(
    `${gateway.url}/oauth2/login?returnTo=${encodeURIComponent('/"><i>')}`,
    '',
  );
  t.true(marked.text.includes('<a href="/&#34;&#62;&#60;i&#62;">'));

  const callback = await visitor.callbackFrom(`${gateway.url}/app/`);
  await visitor.navigate(callback);
  const again = await visitor.navigate(callback);
  t.is(again.status, 400);
  t.regex(again.text, /This sign-in is over.*<a href="\/">/s);
  t.regex((await visitor.send(callback)).json.message, /^This sign-in is over/);
  t.is((await gateway.callAs(visitor)).status, 200);
});

test('a prefetch of the link to sign out leaves the session', async (t) => {
  const gateway = await loginGateway(t);
  const visitor = await gateway.signedIn();
  for (const headers of [
    { 'sec-purpose': 'prefetch;prerender' },
    { purpose: 'prefetch' },
    { 'x-moz': 'prefetch' },
    { 'x-sec-purpose': 'prefetch' },
    { 'next-router-prefetch': '1' },
  ])
    t.is((await gateway.callAs(visitor, '/oauth2/logout', { headers })).status, 403);
  t.is((await gateway.callAs(visitor)).status, 200);
});

test('a browser never comes back to another site', async (t) => {
  const gateway = await loginGateway(t, { auth: { default: { login: true } } });
  const backFrom = async (path) => (await new Visitor().signIn(gateway.url + path)).headers.location;
  for (const target of [
    'https://evil.test/',
    '//evil.test',
    '/\\evil.test',
    '/\t/evil.test',
    '@evil.test',
    '.evil.test',
  ]) {
    t.is(await backFrom(`/oauth2/login?returnTo=${encodeURIComponent(target)}`), `${gateway.url}/`);
  }
  t.is(await backFrom('/oauth2/login?returnTo=/app/%C3%A9%3Fa=1'), `${gateway.url}/app/%C3%A9?a=1`);
  t.is(new URL(await backFrom('//evil.test/x')).origin, gateway.url);
  const text = fc.string({
    unit: fc.constantFrom('/', '\\', '\t', '\n', '@', ':', '.', 'a', ' ', '%2f', '?', '#'),
  });
  const staysHere = (target) => new URL(pathOrHome(target, '/'), 'https://own.test').host === 'own.test';
  fc.assert(fc.property(text, staysHere), { seed: 1, numRuns: 2000 });
});

test('tabs sign in side by side, and unfinished sign-ins do not pile up', async (t) => {
  const gateway = await loginGateway(t);
  const visitor = new Visitor();
  for (let tab = 0; tab < 20; tab++) await visitor.navigate(`${gateway.url}/app/${tab}`);
  t.true(visitor.cookie.length < 4000);
  const callbacks = [
    await visitor.callbackFrom(`${gateway.url}/app/a`),
    await visitor.callbackFrom(`${gateway.url}/app/b`),
  ];
  t.is((await visitor.navigate(callbacks[1])).location, `${gateway.url}/app/b`);
  t.is((await visitor.navigate(callbacks[0])).location, `${gateway.url}/app/a`);
});

test('another site cannot change things with the session', async (t) => {
  const gateway = await loginGateway(t, { oidc: { trustedOrigins: ['https://shop.test'] } });
  const visitor = await gateway.signedIn();
  const evil = { origin: 'http://127.0.0.1:1' };
  const cases = [
    [200, 'POST', { origin: gateway.url }],
    [200, 'POST', { 'sec-fetch-site': 'same-origin', origin: 'null' }],
    [200, 'POST', { 'sec-fetch-site': 'cross-site', origin: 'https://shop.test' }],
    [200, 'POST', {}],
    [200, 'GET', { 'sec-fetch-site': 'cross-site' }],
    [403, 'POST', evil],
    [403, 'DELETE', { origin: 'null' }],
    [403, 'POST', { referer: 'http://evil.test/page' }],
    [403, 'PUT', { 'sec-fetch-site': 'same-site' }],
    [403, 'GET', { ...evil, connection: 'Upgrade', upgrade: 'websocket' }],
    [403, 'GET', { 'sec-fetch-site': 'cross-site' }, '/api/x?_method=DELETE'],
    [403, 'GET', { 'sec-fetch-site': 'cross-site' }, '/oauth2/logout'],
    [403, 'POST', evil, '/oauth2/logout'],
  ];
  for (const [status, method, headers, path] of cases) {
    t.is(
      (await gateway.callAs(visitor, path, { method, headers })).status,
      status,
      JSON.stringify([method, headers]),
    );
  }
});

test('the guard holds on other spellings and through a forward, and limits count the user', async (t) => {
  const gateway = await loginGateway(t, {
    routes: (route) => ({
      inner: { ...route('shop/admin', { login: true }), path: '/shop/admin/**' },
      shop: route('shop'),
      old: { url: 'forward:/app', auth: true },
      few: { ...route('few', true), rateLimit: { limit: 1, per: '1h', by: 'user' } },
    }),
  });
  t.is((await gateway.request('/shop/Admin/x', { headers: NAVIGATION })).status, 302);
  const [ann, bob] = [await gateway.signedIn(), await gateway.signedIn('bob')];
  const { headers } = (await gateway.callAs(ann, '/old/x')).json;
  t.is(headers['x-user'], 'ann');
  t.notRegex(headers.cookie, /gatewright/);
  const statuses = [];
  for (const visitor of [ann, ann, bob]) statuses.push((await gateway.callAs(visitor, '/few/x')).status);
  t.deepEqual(statuses, [200, 429, 200]);
});

test('behind a proxy and below a context path, the URLs are the public ones', async (t) => {
  const gateway = await loginGateway(t, {
    server: { trustedProxies: ['127.0.0.1'] },
    routing: { contextPath: '/gw' },
  });
  const proxied = { ...NAVIGATION, 'x-forwarded-proto': 'https', 'x-forwarded-host': 'shop.test' };
  const { headers } = await gateway.request('/gw/app/', { headers: proxied });
  t.is(new URL(headers.location).searchParams.get('redirect_uri'), 'https://shop.test/gw/oauth2/callback');
  t.regex(headers['set-cookie'][0], /^__Host-gatewright-session\..*; Secure/);
  const visitor = new Visitor();
  t.is((await visitor.signIn(`${gateway.url}/gw/app/x`)).location, `${gateway.url}/gw/app/x`);
  t.is((await gateway.callAs(visitor, '/gw/api/x')).status, 200);
  // A neighbouring site can plant a cookie without the prefix.
  t.is((await gateway.callAs(visitor, '/gw/api/x', { headers: proxied })).status, 401);
});

test('while the issuer is down, sessions and open routes serve and a sign-in gets 503', async (t) => {
  const first = await loginGateway(t, { oidc: { session: { secret: 'x'.repeat(32) } } });
  const visitor = await first.signedIn();
  first.issuer.isDown = true;
  const gateway = await loginGateway(t, {
    issuer: first.issuer,
    oidc: { session: { secret: ['y'.repeat(32), 'x'.repeat(32)] } },
  });
  t.is((await gateway.callAs(visitor)).status, 200);
  t.is((await new Visitor().navigate(`${gateway.url}/app/`)).status, 503);
  t.is(await gateway.healthOf('login'), 'DEGRADED');
  first.issuer.isDown = false;
  await until(async () => (await new Visitor().navigate(`${gateway.url}/app/`)).status === 302);
});

test('a plain OAuth 2 server with listed endpoints and a user-info URL signs in', async (t) => {
  let tokens = { access_token: 'gho_1', scope: ['read'], refresh_token: null, expires_in: null };
  const server = await serve(t, (req, res) => {
    const { pathname, searchParams } = new URL(req.url, 'http://x');
    if (pathname === '/authorize') {
      res
        .writeHead(302, {
          location: `${searchParams.get('redirect_uri')}?code=1&state=${searchParams.get('state')}`,
        })
        .end();
    } else if (pathname === '/token') res.end(JSON.stringify(tokens));
    else if (req.headers.authorization !== 'Bearer gho_1') res.writeHead(401).end();
    else res.end('{"id":1234567890123456789,"login":"ann","authorities":[{"authority":"admin"}]}');
  });
  const oidc = {
    issuer: undefined,
    authorizationUrl: `${server.url}/authorize`,
    tokenUrl: `${server.url}/token`,
    userInfoUrl: `${server.url}/user`,
  };
  const gateway = await loginGateway(t, { issuer: server, oidc });
  t.is(
    (await gateway.callAs(await gateway.signedIn(), '/admin/')).json.headers['x-user'],
    '1234567890123456789',
  );
  tokens = { error: 'bad_verification_code' };
  t.is((await new Visitor().signIn(`${gateway.url}/app/`)).status, 400);
  tokens = { error: 'invalid_client' };
  t.is((await new Visitor().signIn(`${gateway.url}/app/`)).status, 503);
});

const OIDC = 'auth.oidc: { issuer: "https://id.test/realms/a", clientId: a, clientSecret: hunter2 }\n';

test('explain shows the login, and names its own paths', async (t) => {
  const explainer = offlineExplainer(
    await configOf(t, `${OIDC}routes.a: { path: /**, auth: { login: true, relay: true } }`),
  );
  const explained = explain(explainer, 'GET', '/x');
  t.deepEqual(
    explained.features.map(({ label, text }) => `${label}: ${text}`),
    [
      'Login: a browser without a session is sent to sign in at id.test',
      'Auth: any known caller; the access token is passed on',
    ],
  );
  t.notRegex(JSON.stringify(explained), /hunter2/);
  t.like(explain(explainer, 'GET', '/oauth2/callback?code=1'), { route: null, endpoint: 'login' });
});

test('a login that cannot work stops the start', async (t) => {
  const cases = [
    ['routes.a.auth.login: true', /routes.a.auth: login needs auth.oidc/],
    ['auth.oidc.clientId: a', /expected an issuer, or an authorizationUrl/],
    [`${OIDC}auth.oidc.session.store: redis`, /:2: .*needs the top-level key redis/],
    [`${OIDC}auth.oidc.session.secret: hunter2`, /at least 32 characters(?!.*hunter2)/],
    [`${OIDC}auth.oidc.parameters.state: a`, /sets itself/],
    [`${OIDC}filters.disabled: [LoginFilter]`, /needs LoginFilter/],
    [`${OIDC}routes.a.auth.via: basic`, /via names basic, which is not set up; the ways in are: login/],
  ];
  for (const [text, message] of cases) await t.throwsAsync(startGateway(t, text), { message });
});
