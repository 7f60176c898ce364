import { timingSafeEqual } from 'node:crypto';
import { type Instance, ROLE_KEY } from '../../discovery/instance.ts';
import { joinProof, type JoinToken } from './join-token.ts';

/** Every agent registers as an instance of this service. */
export const AGENT_SERVICE = 'nginx-agent';

export const NODE_NAME = /^[A-Za-z0-9][\w.-]{0,62}$/;

/** What an agent says of itself in the registry. Anyone can write that, so it proves nothing yet. */
export interface Claim {
  name: string;
  /** Of the agent's key. */
  fingerprint: string;
  origin: string;
  /** New at each start of the agent, which then waits to be told the verdict. */
  run: string;
  tokenId?: string;
  proof?: string;
}

export const REFUSALS = {
  'unknown-token': 'the manager does not know this join token; it may have been deleted',
  'wrong-secret': "the join token's secret is wrong; copy the token again",
  expired: 'the join token has expired; get a new one with "gatewright nginx join-token GROUP"',
  'name-taken': 'another node has this name; choose another --name, or revoke that node',
  revoked: 'this node was revoked; it needs a join token made since then',
  'no-token': 'the manager does not know this node; start the agent with --token',
} as const;

export type Refusal = keyof typeof REFUSALS;

/** `known` is a node that joined earlier. `joins` is one to store, or to store anew after a revocation. */
export type Verdict = 'known' | 'joins' | Refusal;

/** What the manager has stored. Times are milliseconds since 1970. */
export interface Records {
  /** The token that `claim.tokenId` names. */
  token?: { secret: string; createdAt: number; expiresAt: number };
  /** The node that `claim.name` names. */
  node?: { fingerprint: string; revokedAt?: number };
  now?: number;
}

export function claimMetadata(
  { name, fingerprint, run }: Pick<Claim, 'name' | 'fingerprint' | 'run'>,
  token?: JoinToken,
): Record<string, string> {
  const join = token && { tokenId: token.id, proof: joinProof(token.secret, name, fingerprint) };
  return { [ROLE_KEY]: AGENT_SERVICE, name, fingerprint, run, ...join };
}

/** Gives nothing for an instance that is not shaped like an agent. */
export function claimOf({ origin, metadata }: Pick<Instance, 'origin' | 'metadata'>): Claim | undefined {
  const { name = '', fingerprint = '', run = '', tokenId, proof } = metadata;
  const sound = NODE_NAME.test(name) && /^[\w-]{43}$/.test(fingerprint) && origin.startsWith('https://');
  return sound ? { name, fingerprint, origin, run, tokenId, proof } : undefined;
}

/** The verdict holds for whoever has the claimed key. Each call to the agent checks that it does. */
export function judge(claim: Claim, { token, node, now = Date.now() }: Records): Verdict {
  const revokedAt = node?.revokedAt;
  const member = revokedAt === undefined ? node : undefined;
  if (member?.fingerprint === claim.fingerprint) return 'known';
  if (revokedAt !== undefined && !(token && token.createdAt > revokedAt)) return 'revoked';
  if (!claim.tokenId) return 'no-token';
  if (!token) return 'unknown-token';
  if (!isProven(claim, token.secret)) return 'wrong-secret';
  if (token.expiresAt <= now) return 'expired';
  return member ? 'name-taken' : 'joins';
}

export function isRefusal(verdict: Verdict): verdict is Refusal {
  return verdict in REFUSALS;
}

function isProven({ name, fingerprint, proof = '' }: Claim, secret: string): boolean {
  const expected = Buffer.from(joinProof(secret, name, fingerprint));
  const given = Buffer.from(proof);
  return given.length === expected.length && timingSafeEqual(given, expected);
}
