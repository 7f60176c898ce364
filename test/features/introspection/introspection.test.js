import { text } from 'node:stream/consumers';
import test from 'ava';
import { OpaqueTokens } from '../../../src/features/introspection/opaque-tokens.ts';
import { bearer, guardedGateway, SECRET, sign } from '../../gateway/guards/support.js';
import { NO_SHEDDING } from '../../support/gateway.js';
import { request, serve } from '../../support/http.js';
import { CLIENT, startIssuer } from '../../support/issuer.js';
import { until } from '../../support/wait.js';

/** Answers each token with `answers[token]`, a status and a body. */
async function scripted(t, answers) {
  const seen = [];
  const server = await serve(t, async (req, res) => {
    const token = new URLSearchParams(await text(req)).get('token') ?? req.headers.authorization.slice(7);
    seen.push({ token, url: req.url, authorization: req.headers.authorization });
    const [status, body] = answers[token];
    res.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  return { ...server, seen };
}

async function statusesOf(gateway, tokens) {
  const entries = tokens.map(async (token) => [token, await gateway.status('/shop/x', bearer(token))]);
  return Object.fromEntries(await Promise.all(entries));
}

test('one question serves many requests, and an outage stops only new tokens', async (t) => {
  const issuer = await startIssuer(t);
  async function newToken() {
    const form = {
      grant_type: 'client_credentials',
      scope: 'orders',
      client_id: CLIENT.clientId,
      client_secret: CLIENT.clientSecret,
    };
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    return (await request(`${issuer.url}/token`, { body: String(new URLSearchParams(form)), headers })).json
      .access_token;
  }
  const introspection = {
    url: `${issuer.url}/token/introspection`,
    ...CLIENT,
    cacheFor: '1h',
    timeout: '1m',
  };
  const gateway = await guardedGateway(t, {
    server: NO_SHEDDING,
    auth: { introspection, jwt: { secret: SECRET }, claimHeaders: { 'x-user': 'sub' } },
    routes: { shop: { auth: { scopes: 'orders', relay: true } } },
  });
  const [known, later] = [await newToken(), await newToken()];
  const responses = await Promise.all(
    Array.from({ length: 20 }, () => gateway.request('/shop/x', bearer(known))),
  );
  for (const { json } of responses)
    t.like(json.headers, { 'x-user': CLIENT.clientId, authorization: `Bearer ${known}` });
  t.is(await gateway.status('/shop/x', bearer(sign({ scope: 'orders' }))), 200);
  t.is(await gateway.status('/shop/x', bearer(sign({}, {}, `${SECRET}?`))), 401);
  t.is(issuer.calls.filter((path) => path.endsWith('introspection')).length, 1);
  t.is(await gateway.status('/shop/x', bearer('made-up')), 401);

  issuer.isDown = true;
  await gateway.reload();
  t.deepEqual(await statusesOf(gateway, [known, later]), { [known]: 200, [later]: 503 });
  issuer.isDown = false;
  t.is(await gateway.status('/shop/x', bearer(later)), 200);
  for (const secret of [known, later, CLIENT.clientSecret])
    t.false(JSON.stringify(gateway.logs).includes(secret));
});

test("only the issuer's clear yes lets a token in", async (t) => {
  const good = { active: true, sub: 'ann', aud: ['shop'] };
  const answers = {
    good: [200, good, 200],
    inactive: [200, { ...good, active: false }, 401],
    inactiveAsText: [200, { ...good, active: 'false' }, 401],
    expired: [200, { ...good, exp: 1000 }, 401],
    foreign: [200, { ...good, aud: 'other' }, 401],
    refresh: [200, { ...good, token_type: 'refresh_token' }, 401],
    silent: [200, { sub: 'ann', aud: 'shop' }, 503],
    page: [200, '<html>', 503],
    wrongClient: [401, { error: 'invalid_client' }, 503],
    redirect: [302, good, 503],
  };
  const { url } = await scripted(t, answers);
  const gateway = await guardedGateway(t, {
    server: NO_SHEDDING,
    auth: { introspection: { url, audience: 'shop', timeout: '1m' } },
  });
  const expected = Object.entries(answers).map(([token, answer]) => [token, answer[2]]);
  t.deepEqual(await statusesOf(gateway, Object.keys(answers)), Object.fromEntries(expected));
});

test("Spring's check_token and user-info forms, by URL and by service id", async (t) => {
  const server = await scripted(t, {
    old: [200, { user_name: 'ann', authorities: ['ROLE_ADMIN'], client_id: 'web' }],
    principal: [200, { name: 'ann', authorities: [{ authority: 'ROLE_ADMIN' }] }],
    unknown: [400, { error: 'invalid_token' }],
    refused: [401, {}],
    nobody: [200, {}],
  });
  const start = async (introspection) => {
    const origin = await serve(t, (req, res) => res.end(req.headers['x-user']));
    return guardedGateway(t, {
      server: NO_SHEDDING,
      auth: { introspection: { ...introspection, timeout: '1m' }, claimHeaders: { 'x-user': 'sub' } },
      services: { uaa: { instances: [server.url] } },
      routes: { shop: { url: origin.url, auth: { roles: 'ROLE_ADMIN' } } },
    });
  };
  const checking = await start({
    url: `${server.url}/oauth/check_token`,
    clientId: 'web-app',
    clientSecret: 'a+b',
  });
  t.is((await checking.request('/shop/x', bearer('old'))).text, 'ann');
  t.is(server.seen[0].authorization, `Basic ${btoa('web-app:a+b')}`);
  t.deepEqual(await statusesOf(checking, ['unknown', 'refused']), { unknown: 401, refused: 503 });

  const asking = await start({ serviceId: 'uaa', path: '/uaa/user', form: 'userInfo' });
  t.is((await asking.request('/shop/x', bearer('principal'))).text, 'ann');
  t.is(server.seen.at(-1).url, '/uaa/user');
  t.deepEqual(await statusesOf(asking, ['refused', 'nobody']), { refused: 401, nobody: 503 });
});

test('an answer is used for cacheFor, in an outage for staleFor, and never past its expiry', async (t) => {
  let answer;
  const tokensWith = (rules) => {
    const tokens = new OpaqueTokens(
      rules,
      async () => answer(),
      (claims) => ({ claims }),
    );
    return () =>
      (async () => tokens.verify('a'))().then(
        () => 200,
        ({ status }) => status,
      );
  };
  const down = () => Promise.reject(new Error('down'));
  async function ends(rules, claims, then, status) {
    const verify = tokensWith(rules);
    // A slow machine may pass a short expiry before the first answer.
    answer = () => ({ active: true, ...claims() });
    await until(async () => (await verify()) === 200);
    answer = then;
    await until(async () => (await verify()) === status);
  }
  const soon = () => ({ exp: Date.now() / 1000 + 0.05 });
  await ends(
    { cacheFor: 20, staleFor: 1e7 },
    () => ({}),
    () => undefined,
    401,
  );
  await ends({ cacheFor: 20, staleFor: 20 }, () => ({}), down, 503);
  await ends({ cacheFor: 1e7, staleFor: 1e7 }, soon, down, 401);

  const verify = tokensWith({ cacheFor: 1, staleFor: 1e7 });
  answer = () => ({ active: true });
  await verify();
  let failures = 0;
  answer = () => (failures++, down());
  const statuses = new Set();
  await until(async () => statuses.add(await verify()) && failures > 1);
  t.deepEqual([...statuses], [200]);
});
