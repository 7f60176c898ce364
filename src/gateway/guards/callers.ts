import type { Claims } from '../../auth/user-tokens.ts';
import type { AuthConfig, JwtConfig } from '../../config/sections/auth.ts';
import type { User } from '../context.ts';

/** Who is calling, and the headers that say so upstream. Made once, and shared by all their requests. */
export interface Caller {
  user: User;
  headers: Record<string, string>;
}

type ClaimHeaders = AuthConfig['claimHeaders'];

export function tokenCaller(claims: Claims, jwt: JwtConfig, claimHeaders: ClaimHeaders): Caller {
  // That mark is for API keys alone.
  if (claims.apiKey === true) delete claims.apiKey;
  const valuesOf = (names: string[]) => names.map((name) => claimAt(claims, name));
  const id = valuesOf(jwt.idClaim).find((value) => typeof value === 'string' || typeof value === 'number');
  const roles = valuesOf(jwt.rolesClaim).flatMap(namesIn);
  const scopes = valuesOf(jwt.scopesClaim).flatMap(namesIn);
  return toCaller({ id: String(id ?? ''), roles, scopes, claims }, claimHeaders);
}

/** A key's name and rights stand in the claims where a token's would, so one `claimHeaders` serves both. */
export function apiKeyCaller(id: string, roles: string[], scopes: string[], auth: AuthConfig): Caller {
  const { idClaim = [], rolesClaim = [], scopesClaim = [] } = auth.jwt ?? {};
  const claims = {
    [idClaim[0] ?? 'sub']: id,
    [rolesClaim[0] ?? 'roles']: roles,
    [scopesClaim[0] ?? 'scope']: scopes.join(' '),
    apiKey: true,
  };
  return toCaller({ id, roles, scopes, claims }, auth.claimHeaders);
}

function toCaller(user: User, claimHeaders: ClaimHeaders): Caller {
  const headers: Caller['headers'] = {};
  for (const [header, claim] of Object.entries(claimHeaders)) {
    const value = claimAt(user.claims, claim);
    if (value !== undefined && value !== null) headers[header] = headerText(value);
  }
  return { user: deepFreeze(user), headers };
}

/** `realm_access.roles` is a path, unless a claim has that very name, as those named by URLs do. */
function claimAt(claims: unknown, name: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  if (Object.hasOwn(claims, name)) return (claims as Claims)[name];
  const dot = name.indexOf('.');
  return dot < 0 ? undefined : claimAt(claimAt(claims, name.slice(0, dot)), name.slice(dot + 1));
}

function namesIn(value: unknown): string[] {
  if (typeof value === 'string') return value.split(/[\s,]+/).filter(Boolean);
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
}

/** Percent-encodes all that a header would lose or misread, so that two values never arrive as one. */
export function headerText(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => headerText(item).replaceAll(',', '%2C')).join(',');
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.replace(/[^ -$&-~]+|^ | $/g, (unsafe) =>
    Buffer.from(unsafe).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/** One request's filter must not change what the next request's user may do. */
function deepFreeze<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}
