import { generateKeyPairSync } from 'node:crypto';
import test from 'ava';
import fc from 'fast-check';
import { headerText } from '../../../src/features/auth/callers.ts';
import { secretKey } from '../../../src/features/auth/tokens/signing-keys.ts';
import { UserTokens } from '../../../src/features/auth/tokens/user-tokens.ts';
import { bearer, ecPair, guardedGateway, pem, SECRET, sign } from '../../gateway/guards/support.js';
import { writeFiles } from '../../support/files.js';
import { until } from '../../support/wait.js';

const KEY = 'a-key-for-billing-0123';
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

test('a guarded route needs a valid token, and says why it refuses one', async (t) => {
  const gateway = await guardedGateway(t, {
    auth: {
      jwt: { secret: SECRET, issuer: 'us', audience: 'shop, till', algorithms: 'HS256', requireExpiry: true },
    },
  });
  const good = { issuer: 'us', audience: 'till', expiresIn: '1h' };
  const missing = await gateway.request('/shop/x');
  t.is(missing.status, 401);
  t.is(missing.headers['www-authenticate'], 'Bearer realm="api"');

  const refused = [
    ['nonsense', /not a valid JWT/],
    [`${encode({ alg: 'none' })}.${encode({ sub: 'ann' })}.`, /algorithm/],
    [sign({}, { ...good, algorithm: 'HS512' }), /algorithm/],
    [sign({}, good, `${SECRET}!`), /signature/],
    [sign({}, good).replace(/[^.]+$/, ''), /signature/],
    [sign({}, { ...good, expiresIn: -1 }), /expired/],
    [sign({}, { ...good, notBefore: '30m' }), /not valid yet/],
    [sign({}, { ...good, issuer: 'them' }), /another issuer/],
    [sign({}, { ...good, audience: 'other' }), /another audience/],
    [sign({}, { issuer: 'us', audience: 'shop' }), /no expiry/],
    [sign({}, { ...good, header: { crit: ['x'] } }), /not a valid JWT/],
  ];
  for (const [token, reason] of [...refused, ...refused]) {
    const { status, headers, json } = await gateway.request('/shop/x', bearer(token));
    t.is(status, 401);
    t.regex(json.message, reason);
    t.regex(headers['www-authenticate'], /error="invalid_token"/);
  }
  const two = [`Bearer ${sign({}, good)}`, 'Bearer other'];
  t.is(await gateway.status('/shop/x', { headers: { authorization: two } }), 400);
  t.is(gateway.origin.seen.length, 0);
  t.is(await gateway.status('/shop/x', bearer(sign({}, good))), 200);
  t.is(await gateway.status('/open/x', bearer('nonsense')), 200);
});

test('PEM keys check RS, PS and ES tokens, and never serve as an HS secret', async (t) => {
  const [rsa, ec] = [generateKeyPairSync('rsa', { modulusLength: 2048 }), ecPair('P-384')];
  const files = { 'keys.pem': pem(rsa.publicKey) + pem(ec.publicKey) };
  const gateway = await guardedGateway(t, { auth: { jwt: { publicKey: 'keys.pem' } } }, { files });
  const statusFor = (algorithm, key) => gateway.status('/shop/x', bearer(sign({}, { algorithm }, key)));
  t.is(await statusFor('RS256', rsa.privateKey), 200);
  t.is(await statusFor('PS512', rsa.privateKey), 200);
  t.is(await statusFor('ES384', ec.privateKey), 200);
  t.is(await statusFor('ES384', ecPair('P-384').privateKey), 401);
  t.is(await statusFor('HS256', pem(rsa.publicKey)), 401);
});

test('a key may be written in the file, folded, and a secret in base64', async (t) => {
  const { publicKey, privateKey } = ecPair();
  const jwt = {
    publicKey: pem(publicKey).replaceAll('\n', ' '),
    secret: btoa(SECRET),
    secretEncoding: 'base64',
  };
  const gateway = await guardedGateway(t, { auth: { jwt } });
  t.is(await gateway.status('/shop/x', bearer(sign({}, { algorithm: 'ES256' }, privateKey))), 200);
  t.is(await gateway.status('/shop/x', bearer(sign())), 200);
});

test('a changed key file ends the tokens that were already verified', async (t) => {
  const { publicKey, privateKey } = ecPair();
  const files = { 'key.pem': pem(publicKey) };
  const gateway = await guardedGateway(
    t,
    { auth: { jwt: { publicKey: 'key.pem' } } },
    { files, watch: true },
  );
  const request = bearer(sign({}, { algorithm: 'ES256' }, privateKey));
  t.is(await gateway.status('/shop/x', request), 200);
  await writeFiles(gateway.folder, { 'key.pem': pem(ecPair().publicKey) });
  await until(async () => (await gateway.status('/shop/x', request)) === 401);
});

test('a remembered token expires, an early one ripens, and each is read once', async (t) => {
  let reads = 0;
  const tokens = new UserTokens({ keys: [secretKey(SECRET, 'text', false)] }, (claims) => (reads++, claims));
  const soon = Date.now() / 1000 + 1;
  const [ending, starting] = [sign({ exp: soon }), sign({ nbf: soon })];
  await until(() => tokens.verify(ending) === 'expired' && tokens.verify(starting).sub === 'ann');
  t.true(Date.now() / 1000 >= soon);
  const before = reads;
  t.is(tokens.verify(starting).sub, 'ann');
  t.is(reads, before);
});

test("a remembered token's signature admits no other claims", (t) => {
  const tokens = new UserTokens({ keys: [secretKey(SECRET, 'text', false)] }, (claims) => claims);
  const [good, other] = [sign({}), sign({ sub: 'bob' })];
  const signatureOf = (token) => token.slice(token.lastIndexOf('.'));
  t.is(tokens.verify(good).sub, 'ann');
  t.is(tokens.verify(other.replace(signatureOf(other), signatureOf(good))), 'signature');
  t.is(tokens.verify(good).sub, 'ann');
});

test('clockSkew gives leeway', async (t) => {
  const gateway = await guardedGateway(t, { auth: { jwt: { secret: SECRET, clockSkew: '1h' } } });
  const late = bearer(sign({}, { expiresIn: -60 }));
  t.deepEqual([await gateway.status('/shop/x', late), await gateway.status('/shop/x', late)], [200, 200]);
  t.is(await gateway.status('/shop/x', bearer(sign({}, { expiresIn: -4000 }))), 401);
});

test('a route takes any one of its roles and all of its scopes, from the chosen claims', async (t) => {
  const gateway = await guardedGateway(t, {
    auth: { jwt: { secret: SECRET, rolesClaim: ['realm_access.roles', 'https://example.com/roles'] } },
    routes: { shop: { auth: { roles: ['clerk', 'owner'], scopes: ['read', 'write'] } } },
  });
  const statusFor = (claims) => gateway.status('/shop/x', bearer(sign(claims)));
  t.is(await statusFor({ realm_access: { roles: ['owner'] }, scope: 'read write' }), 200);
  t.is(await statusFor({ 'https://example.com/roles': 'guest,clerk', scp: ['write', 'read'] }), 200);
  t.is(await statusFor({ realm_access: { roles: ['owner'] }, scope: 'read' }), 403);
  t.is(await statusFor({ realm_access: { roles: 'co-owner' }, roles: ['owner'], scope: 'read write' }), 403);
});

test('tokens and keys come from the configured places, and go neither upstream nor to the log', async (t) => {
  const gateway = await guardedGateway(t, {
    auth: {
      jwt: { secret: SECRET, header: 'X-Token', query: 'access_token', cookie: 'session' },
      apiKeys: { query: 'key', keys: { billing: KEY } },
    },
    routes: { shop: { auth: true }, old: { url: 'forward:/shop' }, gone: { auth: true } },
  });
  const token = sign();
  const requests = [
    ['/shop/x?a=%7e&b', { 'x-token': token }],
    ['/shop/x?a=%7e&b', { cookie: `my-session=1; session=${token}` }],
    ['/shop/x?a=%7e&b', { 'x-api-key': KEY }],
    [`/shop/x?a=%7e&access%5Ftoken=${token}&b`],
    [`/old/x?access_token=${token}&a=%7e&b`],
    [`/shop/x?a=%7e&b&key=${KEY}`],
  ];
  for (const [path, headers] of requests)
    t.is((await gateway.request(path, { headers })).json.url, '/x?a=%7e&b');
  t.is(await gateway.status('/shop/x', { headers: { 'x-api-key': `${KEY}4` } }), 401);
  const failed = await gateway.request(`/gone/x?access_token=${token}`);
  t.is(failed.status, 503);
  const written = JSON.stringify([gateway.origin.seen, gateway.logs, failed.text]);
  t.false(written.includes(token) || written.includes(KEY));
});

test('forwardCredentials sends a key on', async (t) => {
  const gateway = await guardedGateway(t, {
    auth: { apiKeys: { keys: { billing: KEY } }, forwardCredentials: true },
  });
  const { json } = await gateway.request('/shop/x', { headers: { 'x-api-key': KEY } });
  t.is(json.headers['x-api-key'], KEY);
});

test('a filter of order 6 sees the user, of a token or of a key', async (t) => {
  const gateway = await guardedGateway(
    t,
    { auth: { jwt: { secret: SECRET }, apiKeys: { keys: { billing: { key: KEY, roles: 'clerk' } } } } },
    {
      files: {
        'filters/who.js': `export default { type: 'pre', order: 6, run: (ctx) => ctx.reply(200, ctx.user) };`,
      },
    },
  );
  const token = sign({ roles: ['owner'], apiKey: true }, { noTimestamp: true });
  t.deepEqual((await gateway.request('/shop/x', bearer(token))).json, {
    id: 'ann',
    roles: ['owner'],
    scopes: [],
    claims: { sub: 'ann', roles: ['owner'] },
  });
  const { json } = await gateway.request('/shop/x', { headers: { 'x-api-key': KEY } });
  t.like(json, { id: 'billing', roles: ['clerk'], claims: { apiKey: true } });
});

test("claims go upstream as headers, and a client's copies never do", async (t) => {
  const claimHeaders = { 'X-User': 'sub', 'X-Roles': 'roles', 'X-Org': 'org.id' };
  const gateway = await guardedGateway(t, { auth: { jwt: { secret: SECRET }, claimHeaders } });
  const own = { 'X-User': 'root', X_User: 'root', 'x.roles': 'root', 'x-org': 'root', connection: 'x-user' };
  const token = sign({ sub: 'Zoë\r\nX-Admin: 1', roles: ['a', 'b,c'] });
  const { json } = await gateway.request('/shop/x', bearer(token, own));
  t.like(json.headers, { 'x-user': 'Zo%C3%AB%0D%0AX-Admin: 1', 'x-roles': 'a,b%2Cc', 'x-admin': undefined });
  t.is(await gateway.status('/open/x', { headers: own }), 200);
  t.notRegex(JSON.stringify(gateway.origin.seen), /root/);
});

test('any claim is a valid header value that decodes to itself', (t) => {
  const property = fc.property(fc.string({ unit: 'binary' }), (claim) => {
    const text = headerText(claim);
    return /^[ -~]*$/.test(text) && text === text.trim() && decodeURIComponent(text) === claim;
  });
  t.notThrows(() => fc.assert(property, { seed: 3, numRuns: 1000 }));
});

test("a user's token is no admin token, even with the same secret", async (t) => {
  const gateway = await guardedGateway(t, {}, { env: { GATEWRIGHT_ADMIN_SECRET: SECRET } });
  const request = bearer(sign({ role: 'admin', roles: ['admin'] }, { expiresIn: '1h' }));
  t.is(await gateway.status('/shop/x', request), 200);
  t.is(await gateway.status('/actuator/filters', request), 401);
});
