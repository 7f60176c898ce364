import test from 'ava';
import { claimMetadata, claimOf, judge } from '../../../src/nginx/link/enrolment.ts';
import { createIdentity, fingerprintOf } from '../../../src/nginx/link/identity.ts';
import { createJoinToken, parseJoinToken } from '../../../src/nginx/link/join-token.ts';

const issued = createJoinToken(await createIdentity());
const token = { secret: issued.secret, createdAt: 100, expiresAt: 300 };
const fingerprint = fingerprintOf((await createIdentity()).certificate);
const another = fingerprintOf((await createIdentity()).certificate);
const metadata = claimMetadata({ name: 'web-1', fingerprint, run: '1' }, parseJoinToken(issued.text));
const claim = claimOf({ origin: 'https://127.0.0.1:1', metadata });

const CASES = {
  'a sound claim': [{}, { token }, 'joins'],
  'a member whose token has gone': [{}, { node: { fingerprint } }, 'known'],
  'a stranger without a token': [{ tokenId: undefined }, {}, 'no-token'],
  'a token that was never issued': [{}, {}, 'unknown-token'],
  'a token past its time': [{}, { token, now: 300 }, 'expired'],
  'a proof copied to another key': [{ fingerprint: another }, { token }, 'wrong-secret'],
  'a proof copied to another name': [{ name: 'web-2' }, { token }, 'wrong-secret'],
  'no proof': [{ proof: undefined }, { token }, 'wrong-secret'],
  "another node's name": [{}, { token, node: { fingerprint: another } }, 'name-taken'],
  'a revoked node with its old token': [{}, { token, node: { fingerprint, revokedAt: 150 } }, 'revoked'],
  'a revoked node with a new token': [{}, { token, node: { fingerprint, revokedAt: 50 } }, 'joins'],
};

for (const [title, [change, records, verdict]] of Object.entries(CASES)) {
  test(`${title}: ${verdict}`, (t) =>
    t.is(judge({ ...claim, ...change }, { now: 200, ...records }), verdict));
}

test('an instance that is not shaped like an agent makes no claim', (t) => {
  t.is(claimOf({ origin: 'http://127.0.0.1:1', metadata }), undefined);
  t.is(claimOf({ origin: claim.origin, metadata: {} }), undefined);
  t.is(claimOf({ origin: claim.origin, metadata: { ...metadata, name: '<b>' } }), undefined);
});
