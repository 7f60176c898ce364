import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { UserError } from '../../runtime/errors.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { claimMetadata, isRefusal, REFUSALS, type Verdict } from '../link/enrolment.ts';
import { createIdentity, fingerprintOf, type Identity } from '../link/identity.ts';
import { parseJoinToken } from '../link/join-token.ts';
import { readStored, writeStored } from './stored.ts';

/** The agent's side of enrolment. */
export interface Membership {
  identity: Identity;
  /** The fingerprint of the one manager that may call. */
  manager: string;
  /** The agent's claim, for the registry. */
  metadata: Record<string, string>;
  /** Takes the manager's verdict on `claim`, or on the node as a whole. Returns the refusal, if it is one. */
  hear(
    verdict: Verdict,
    claim?: { name: string; tokenId?: string; proof?: string },
  ): Promise<UserError | undefined>;
}

interface Stored {
  identity: Identity;
  manager?: string;
}

export async function openMembership(data: string, name: string, tokenText?: string): Promise<Membership> {
  const path = join(data, 'identity.json');
  const token = tokenText === undefined ? undefined : parseJoinToken(tokenText);
  const stored = await readStored<Stored>(path);
  const manager = token?.manager ?? stored?.manager;
  if (!manager) {
    throw new UserError(
      'This agent has not joined yet. Give it --token, from "gatewright nginx join-token GROUP".',
    );
  }
  const identity = stored?.identity ?? (await createIdentity());
  if (!stored) await writeStored(path, { identity });
  const metadata = claimMetadata(
    { name, fingerprint: fingerprintOf(identity.certificate), run: randomUUID() },
    token,
  );

  return {
    identity,
    manager,
    metadata,
    async hear(verdict, claim) {
      // Whoever can write to the registry can have the manager judge a claim in this agent's name.
      if (
        claim &&
        (claim.name !== name || claim.tokenId !== metadata.tokenId || claim.proof !== metadata.proof)
      ) {
        throw new HttpError(409, 'This agent did not make that claim');
      }
      if (isRefusal(verdict)) return new UserError(`The manager refused ${name}: ${REFUSALS[verdict]}.`);
      if (stored?.manager !== manager) await writeStored(path, { identity, manager });
      return undefined;
    },
  };
}
