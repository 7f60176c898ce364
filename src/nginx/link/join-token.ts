import { createHmac, randomBytes } from 'node:crypto';
import { UserError } from '../../runtime/errors.ts';
import { fingerprintOf, type Identity } from './identity.ts';

export interface JoinToken {
  /** Public. */
  id: string;
  secret: string;
  /** The fingerprint of the manager that issued it. */
  manager: string;
}

/** The manager keeps `id` and `secret`, and shows `text` to the operator. */
export function createJoinToken(manager: Identity): { id: string; secret: string; text: string } {
  const id = randomBytes(8).toString('hex');
  const secret = randomBytes(32).toString('base64url');
  return { id, secret, text: `gw1.${id}.${secret}.${fingerprintOf(manager.certificate)}` };
}

export function parseJoinToken(text: string): JoinToken {
  const [, id, secret, manager] = /^gw1\.([0-9a-f]{16})\.([\w-]{43})\.([\w-]{43})$/.exec(text.trim()) ?? [];
  if (id && secret && manager) return { id, secret, manager };
  throw new UserError(
    '--token is not a join token, or is cut short. Get one with "gatewright nginx join-token GROUP".',
  );
}

/** Shows that a token's holder vouches for this name and key. It is of no use with any other key. */
export function joinProof(secret: string, name: string, fingerprint: string): string {
  return createHmac('sha256', secret).update(`join\n${name}\n${fingerprint}`).digest('base64url');
}
