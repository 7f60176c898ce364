import jwt, { type Algorithm, type JwtHeader, type VerifyOptions } from 'jsonwebtoken';
import { LRUCache } from 'lru-cache';
import type { Jwks } from './jwks.ts';
import type { SigningKey } from './signing-keys.ts';

export type Claims = Record<string, unknown>;

export interface TokenRules {
  keys: readonly SigningKey[];
  jwks?: Jwks;
  algorithms?: readonly Algorithm[];
  issuer?: string[];
  audience?: string[];
  /** In milliseconds. */
  clockSkew?: number;
  requireExpiry: boolean;
}

/** Why a token was not accepted. Clients see these words, so they quote neither token nor settings. */
export const REFUSALS = {
  malformed: 'The token is not a valid JWT',
  algorithm: "The token's algorithm is not accepted",
  unknownKey: 'The token is signed with an unknown key',
  signature: "The token's signature is wrong",
  expired: 'The token has expired',
  early: 'The token is not valid yet',
  noExpiry: 'The token has no expiry',
  issuer: 'The token is from another issuer',
  audience: 'The token is for another audience',
  unavailable: "The token cannot be checked, as its issuer's keys cannot be fetched",
} as const;

export type Refusal = keyof typeof REFUSALS;

const sizeCalculation = (_: unknown, token: string) => token.length + 1;

/** Verifies users' tokens, and remembers the outcomes. `admit` runs once for each valid token. */
export class UserTokens<Caller extends object> {
  readonly #rules: TokenRules;
  readonly #options: VerifyOptions;
  readonly #admit: (claims: Claims) => Caller;
  readonly #accepted = new LRUCache<string, { caller: Caller; expiresAt: number }>({
    max: 10_000,
    maxSize: 8 * 2 ** 20,
    sizeCalculation,
  });
  /** Apart, so that a flood of bad tokens evicts no good one. */
  readonly #refused = new LRUCache<string, Refusal>({ max: 10_000, maxSize: 2 * 2 ** 20, sizeCalculation });
  #publishedKeys: readonly SigningKey[] | undefined;

  constructor(rules: TokenRules, admit: (claims: Claims) => Caller) {
    const { issuer, audience, clockSkew = 0 } = rules;
    this.#rules = rules;
    this.#options = { issuer, audience, clockTolerance: clockSkew / 1000 } as VerifyOptions;
    this.#admit = admit;
  }

  /** Gives a promise only while it waits for the issuer's keys. */
  verify(token: string): Caller | Refusal | Promise<Caller | Refusal> {
    const { jwks } = this.#rules;
    const outcome = this.#recall(token);
    if (!jwks || (outcome !== 'unknownKey' && outcome !== 'signature')) return outcome;
    const settle = (last: Caller | Refusal) => (last === 'unknownKey' && jwks.error ? 'unavailable' : last);
    return jwks.lookAgain()?.then(() => settle(this.#recall(token))) ?? settle(outcome);
  }

  #recall(token: string): Caller | Refusal {
    this.#forgetIfKeysChanged();
    const known = this.#accepted.get(token);
    if (known) return Date.now() < known.expiresAt ? known.caller : 'expired';
    const outcome = this.#refused.get(token) ?? this.#check(token);
    if (typeof outcome === 'string') {
      if (outcome !== 'early') this.#refused.set(token, outcome);
      return outcome;
    }
    const expiry = typeof outcome.exp === 'number' ? outcome.exp * 1000 : Infinity;
    const caller = this.#admit(outcome);
    this.#accepted.set(token, { caller, expiresAt: expiry + (this.#rules.clockSkew ?? 0) });
    return caller;
  }

  #forgetIfKeysChanged(): void {
    const keys = this.#rules.jwks?.keys;
    if (keys === this.#publishedKeys) return;
    this.#publishedKeys = keys;
    this.#accepted.clear();
    this.#refused.clear();
  }

  #check(token: string): Claims | Refusal {
    const { keys, jwks, algorithms } = this.#rules;
    const header = headerOf(token);
    // RFC 7515, section 4.1.11: `crit` names extensions that must be understood, and none is.
    if (!header || header.crit) return 'malformed';
    const algorithm = header.alg as Algorithm;
    if (algorithms && !algorithms.includes(algorithm)) return 'algorithm';
    const mayBePublished = jwks && /^[RPE]S(256|384|512)$/.test(algorithm);
    let outcome: Claims | Refusal = mayBePublished ? 'unknownKey' : 'algorithm';
    for (const key of [...keys, ...(jwks?.keys ?? [])]) {
      const isOtherKey = key.id !== undefined && header.kid !== undefined && key.id !== header.kid;
      if (isOtherKey || !key.algorithms.includes(algorithm)) continue;
      outcome = this.#checkWith(token, key, algorithm);
      if (outcome !== 'signature') break;
    }
    return outcome;
  }

  #checkWith(token: string, { key }: SigningKey, algorithm: Algorithm): Claims | Refusal {
    // Bad tokens come in floods, and nobody reads the stacks of their errors.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      const clockTimestamp = Date.now() / 1000;
      const claims = jwt.verify(token, key, { ...this.#options, algorithms: [algorithm], clockTimestamp });
      if (typeof claims !== 'object' || Array.isArray(claims)) return 'malformed';
      const { exp } = claims as Claims;
      return this.#rules.requireExpiry && exp === undefined ? 'noExpiry' : (claims as Claims);
    } catch (error) {
      return refusalFor(error as Error);
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  }
}

function headerOf(token: string): JwtHeader | undefined {
  const [, encoded] = /^([\w-]+)\.[\w-]+\.[\w-]*$/.exec(token) ?? [];
  if (!encoded) return undefined;
  try {
    const header = JSON.parse(Buffer.from(encoded, 'base64url').toString()) as JwtHeader | null;
    return typeof header?.alg === 'string' ? header : undefined;
  } catch {
    return undefined;
  }
}

function refusalFor({ name, message }: Error): Refusal {
  if (name === 'TokenExpiredError') return 'expired';
  if (name === 'NotBeforeError') return 'early';
  if (message.startsWith('jwt issuer')) return 'issuer';
  if (message.startsWith('jwt audience')) return 'audience';
  return message.includes('signature') ? 'signature' : 'malformed';
}
