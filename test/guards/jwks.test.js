import test from 'ava';
import { freePort, serve } from '../support/http.js';
import { until } from '../support/wait.js';
import { bearer, ecPair, guardedGateway, sign } from './support.js';

function signer(kid) {
  const { publicKey, privateKey } = ecPair();
  return {
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    request: (sub = 'ann', keyid = kid) => bearer(sign({ sub }, { algorithm: 'ES256', keyid }, privateKey)),
  };
}

async function startIssuer(t, keys, options) {
  const issuer = { keys, fetches: 0 };
  const answer = (req, res) => {
    issuer.fetches++;
    res.end(issuer.text ?? JSON.stringify({ keys: issuer.keys }));
  };
  return Object.assign(issuer, await serve(t, answer, options));
}

const gatewayFor = (t, jwksUri, jwksRefresh) =>
  guardedGateway(t, { auth: { jwt: { jwksUri, jwksRefresh } } });
const healthOf = async (gateway) => (await gateway.request('/actuator/health')).json.components?.auth?.status;

test('a new key works at once, and a withdrawn one ends its tokens', async (t) => {
  const [first, second] = [signer('first'), signer('second')];
  const issuer = await startIssuer(t, [{ kty: 'oct', k: 'AAAA' }, null, first.jwk]);
  const gateway = await gatewayFor(t, issuer.url);
  const old = first.request();
  t.is(await gateway.status('/shop/x', old), 200);
  issuer.keys = [second.jwk];
  t.is(await gateway.status('/shop/x', second.request()), 200);
  t.is(await gateway.status('/shop/x', old), 401);
});

test('a key for encryption signs nothing, and the regular fetch sees the change', async (t) => {
  const key = signer('key');
  const issuer = await startIssuer(t, [key.jwk]);
  const gateway = await gatewayFor(t, issuer.url, '50ms');
  const request = key.request();
  t.is(await gateway.status('/shop/x', request), 200);
  issuer.keys = [{ ...key.jwk, use: 'enc' }, signer('other').jwk];
  await until(async () => (await gateway.status('/shop/x', request)) === 401);
});

test('unknown key ids cannot flood the issuer', async (t) => {
  const key = signer('key');
  const issuer = await startIssuer(t, [key.jwk]);
  const gateway = await gatewayFor(t, issuer.url);
  const start = performance.now();
  for (let index = 0; index < 50; index++) {
    t.is(await gateway.status('/shop/x', key.request('ann', `made-up-${index}`)), 401);
  }
  t.true(issuer.fetches <= 2 + (performance.now() - start) / 5000);
});

test('known keys outlive an outage, a bad document and a reload', async (t) => {
  const key = signer('key');
  const issuer = await startIssuer(t, [key.jwk]);
  const gateway = await gatewayFor(t, issuer.url, '50ms');
  t.is(await gateway.status('/shop/x', key.request()), 200);
  issuer.text = '<h1>Back soon</h1>';
  await until(async () => (await healthOf(gateway)) === 'DEGRADED');
  t.is(await gateway.status('/shop/x', key.request('bob')), 200);
  await issuer.close();
  await gateway.reload();
  t.is(await gateway.status('/shop/x', key.request('eve')), 200);
});

test('with no keys yet the answer is 503, until the issuer is there', async (t) => {
  const [key, port] = [signer('key'), await freePort()];
  const gateway = await gatewayFor(t, `http://127.0.0.1:${port}/keys`, '50ms');
  t.is(await gateway.status('/shop/x', key.request()), 503);
  t.is(await healthOf(gateway), 'DEGRADED');
  t.is(await gateway.status('/open/x'), 200);
  await startIssuer(t, [key.jwk], { port });
  await until(async () => (await gateway.status('/shop/x', key.request())) === 200);
  t.is(await healthOf(gateway), undefined);
});
