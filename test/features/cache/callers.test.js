// Each way in, on a cached route. The origin answers with the user that it was told of.
import { once } from 'node:events';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { hashSync } from 'bcryptjs';
import { startGateway } from '../../support/gateway.js';
import { serve } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { loginGateway } from '../login/support.js';

const test = needs('openssl');

const USERS = ['ann', 'bob'];
const claimHeaders = { 'x-user': 'sub' };

async function cachedRoutes(t, guard) {
  const { url } = await serve(t, (req, res) => {
    const headers = Object.fromEntries(new URL(req.url, url).searchParams);
    res.writeHead(200, headers).end(req.headers['x-user']);
  });
  return {
    own: { url: `${url}/own`, cache: { ttl: '1h' }, ...guard },
    common: { url: `${url}/common`, cache: { ignoreHeaders: ['x-user'] }, ...guard },
  };
}

/** `get(user, path, headers)` resolves to the body. */
async function assertKeptApart(t, get) {
  const bodies = async (route, answer, headersOf = () => ({})) => {
    const path = `/${route}?${new URLSearchParams(answer)}`;
    return [await get('ann', path, headersOf('ann')), await get('bob', path, headersOf('bob'))];
  };
  const shared = { 'cache-control': 'public, max-age=3600' };
  for (const answer of [
    {},
    { 'cache-control': 'max-age=3600' },
    { 'cache-control': 's-maxage=3600' },
    shared,
    // The origin sees neither header.
    { ...shared, vary: 'Cookie, Authorization' },
  ]) {
    t.deepEqual(await bodies('own', answer), USERS, JSON.stringify(answer));
    const sendsOwnName = (user) => ({ 'x-user': user });
    t.deepEqual(await bodies('own', { ...answer, etag: '"1"' }, sendsOwnName), USERS, JSON.stringify(answer));
  }
  t.deepEqual(await bodies('common', { 'cache-control': 'max-age=3600' }), USERS);
  t.deepEqual(await bodies('common', shared), ['ann', 'ann']);
}

test("a session's answers are its own", async (t) => {
  const routes = await cachedRoutes(t, { auth: { login: true } });
  const gateway = await loginGateway(t, { routes: () => routes });
  const visitors = { ann: await gateway.signedIn('ann'), bob: await gateway.signedIn('bob') };
  await assertKeptApart(
    t,
    async (user, path, headers) => (await gateway.callAs(visitors[user], path, { headers })).text,
  );

  gateway.issuer.expireAtOnce();
  const path = '/common?cache-control=public,max-age=3600';
  await gateway.callAs(visitors.ann, path);
  const renewed = await gateway.callAs(await gateway.signedIn('eve'), path);
  t.regex(renewed.headers['cache-status'], /hit/);
  t.truthy(renewed.headers['set-cookie']);
  t.is(renewed.headers['cache-control'], 'no-store', 'no cache in front may keep the new cookie');
  t.is((await gateway.callAs(visitors.bob, path)).headers['set-cookie'], undefined);
});

test("a password's answers are its own", async (t) => {
  const files = { htpasswd: USERS.map((user) => `${user}:${hashSync('pw', 4)}\n`).join('') };
  const routes = await cachedRoutes(t, { auth: true });
  const gateway = await startGateway(
    t,
    { auth: { basic: { file: 'htpasswd' }, claimHeaders }, routes },
    { files },
  );
  await assertKeptApart(
    t,
    async (user, path, headers) => (await gateway.request(path, { auth: `${user}:pw`, headers })).text,
  );
});

test("a certificate's answers are its own", async (t) => {
  const [own, ...clients] = await Promise.all(
    ['gateway', ...USERS].map((name) => makeCertificate(t, { name })),
  );
  const gateway = await startGateway(
    t,
    {
      server: { tls: { cert: own.certFile, key: own.keyFile, clientCa: 'clients.pem' } },
      auth: { claimHeaders: { 'x-user': 'cn' } },
      routes: await cachedRoutes(t, { auth: true }),
    },
    { files: { 'clients.pem': clients.map(({ cert }) => cert).join('') } },
  );
  await assertKeptApart(t, async (user, path, headers) => {
    const { cert, key } = clients[USERS.indexOf(user)];
    const options = { agent: false, ca: own.cert, cert, key, headers };
    return text((await once(https.get(gateway.url + path, options), 'response'))[0]);
  });
});

test('the answers of a caller that another service admits are its own', async (t) => {
  const { url } = await serve(t, (req, res) => res.writeHead(204, { 'x-user': req.headers.cookie }).end());
  const routes = await cachedRoutes(t, { authorize: { url, copyHeaders: ['x-user'], timeout: '1m' } });
  const gateway = await startGateway(t, { routes });
  await assertKeptApart(
    t,
    async (cookie, path, headers) => (await gateway.request(path, { headers: { ...headers, cookie } })).text,
  );
});
