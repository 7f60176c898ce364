import { createSecretKey, type KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { loadAdminSecret } from './admin-secret.ts';

/** A viewer may read; an admin may also change. */
export type AdminRole = 'admin' | 'viewer';

/** The holder of an admin token, in either role. */
export interface Admin {
  name: string;
  role: AdminRole;
}

export interface IssueOptions {
  /** Who holds the token. Default: the role. */
  name?: string;
  /** In milliseconds. Default 12 hours. */
  lifetime?: number;
}

export interface AdminTokens {
  issue(role: AdminRole, options?: IssueOptions): string;
  /** Undefined for anything but a live admin token that this secret signed. */
  verify(token: string): Admin | undefined;
}

const ALGORITHM = 'HS256';
const DEFAULT_LIFETIME = 12 * 60 * 60 * 1000;
/** These keep users' tokens out even where someone has given both kinds the same secret. */
const SCOPE = { issuer: 'gatewright', audience: 'gatewright-admin' };

export function isAdminRole(value: unknown): value is AdminRole {
  return value === 'admin' || value === 'viewer';
}

/** Whether a header's value holds an admin token. Expired ones and other gateways' count too. */
export function looksLikeAdminToken(value: string): boolean {
  const [, claims] = /eyJ[\w-]{0,200}\.(eyJ[\w-]+)\./.exec(value.slice(0, 4096)) ?? [];
  return claims !== undefined && Buffer.from(claims, 'base64url').includes(`"aud":"${SCOPE.audience}"`);
}

export async function openAdminTokens(dataFolder: string, env = process.env): Promise<AdminTokens> {
  // Given a string, jsonwebtoken would derive the key again on every call.
  const key = createSecretKey(await loadAdminSecret(dataFolder, env), 'utf8');
  return {
    issue: (role, { name = role, lifetime = DEFAULT_LIFETIME } = {}) =>
      jwt.sign({ role }, key, {
        ...SCOPE,
        algorithm: ALGORITHM,
        subject: name,
        expiresIn: Math.ceil(lifetime / 1000),
      }),
    verify: (token) => verify(token, key),
  };
}

function verify(token: string, key: KeyObject): Admin | undefined {
  try {
    const claims = jwt.verify(token, key, { ...SCOPE, algorithms: [ALGORITHM] });
    if (typeof claims === 'string' || claims.exp === undefined) return undefined;
    const role: unknown = claims.role;
    return typeof claims.sub === 'string' && isAdminRole(role) ? { name: claims.sub, role } : undefined;
  } catch {
    return undefined;
  }
}
