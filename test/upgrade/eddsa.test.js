// The note on EdDSA in docs/upgrading.md.
import { generateKeyPairSync, sign } from 'node:crypto';
import test from 'ava';
import { echoOrigin, request, serve } from '../support/http.js';
import { bearer, current, readFrom, releases } from './support/builds.js';
import { embeddedGateway } from './support/embedded.js';

const SIGNERS = [
  { alg: 'ES256', digest: 'sha256', ...generateKeyPairSync('ec', { namedCurve: 'P-256' }) },
  { alg: 'EdDSA', ...generateKeyPairSync('ed25519') },
  { alg: 'EdDSA', ...generateKeyPairSync('ed448') },
];

function tokenOf({ alg, digest, privateKey }, index) {
  const signed = [{ alg, kid: `${index}` }, { sub: 'ada' }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const signature = sign(digest, Buffer.from(signed), { key: privateKey, dsaEncoding: 'ieee-p1363' });
  return `${signed}.${signature.toString('base64url')}`;
}

test('EdDSA keys at a jwksUri check tokens, unless auth.jwt.algorithms leaves them out', async (t) => {
  const keys = SIGNERS.map(({ publicKey }, index) => ({
    ...publicKey.export({ format: 'jwk' }),
    kid: `${index}`,
  }));
  const issuer = await serve(t, (_, res) => res.end(JSON.stringify({ keys })));
  const origin = await echoOrigin(t);
  async function statusesOn(build, ...more) {
    const lines = [
      `auth.jwt.jwksUri: ${issuer.url}`,
      `routes.a: { url: '${origin.url}', auth: true }`,
      ...more,
    ];
    const gateway = await embeddedGateway(t, build, lines);
    t.teardown(() => gateway.close());
    const statuses = [];
    for (const token of SIGNERS.map(tokenOf))
      statuses.push((await request(`${gateway.url}/a`, { headers: bearer(token) })).status);
    return statuses;
  }

  t.regex(await readFrom(current, 'docs/upgrading.md'), /Ed25519.*`auth\.jwt\.algorithms`/);
  t.deepEqual(await statusesOn(releases.find(({ name }) => name === 'b8689ff')), [200, 401, 401]);
  t.deepEqual(await statusesOn(current), [200, 200, 200]);
  t.deepEqual(await statusesOn(current, 'auth.jwt.algorithms: [ES256]'), [200, 401, 401]);
});
