import { verify } from 'node:crypto';
import jwt, { type JwtHeader } from 'jsonwebtoken';
import { LRUCache } from 'lru-cache';
import { cacheKeyOf } from '../cache-key.ts';
import { audiencesOf, type Claims, payloadOf, textOf, withExactNumbers } from './claims.ts';
import type { Jwks } from './jwks.ts';
import type { Refusal } from './refusals.ts';
import type { Algorithm, SigningKey } from './signing-keys.ts';
import { tokenType, type TokenType } from './token-type.ts';

export interface TokenRules {
  keys: readonly SigningKey[];
  jwks?: Jwks;
  algorithms?: readonly Algorithm[];
  issuer?: string[];
  audience?: string[];
  /** In milliseconds. */
  clockSkew?: number;
  requireExpiry: boolean;
  /** Types of token that are let in besides access tokens. */
  alsoAccept?: readonly TokenType[];
}

/** When a token holds, in milliseconds since 1970, leeway included. */
interface Lifetime {
  from: number;
  until: number;
}

/**
 * Verifies users' tokens, and remembers the outcomes. `admit` runs once for each valid token.
 * It remembers a token's times and never what the clock said of them, as the clock may have been wrong.
 */
export class UserTokens<Caller extends object> {
  readonly #rules: TokenRules;
  readonly #admit: (claims: Claims, token: string) => Caller;
  readonly #accepted = new LRUCache<string, Lifetime & { token: string; caller: Caller }>({
    max: 10_000,
    maxSize: 8 * 2 ** 20,
    sizeCalculation: ({ token }) => token.length + 1,
  });
  /** Apart, so that a flood of bad tokens evicts no good one. */
  readonly #refused = new LRUCache<string, Refusal | Lifetime>({
    max: 10_000,
    maxSize: 2 * 2 ** 20,
    sizeCalculation: (_, token) => token.length + 1,
  });
  #publishedKeys: readonly SigningKey[] | undefined;

  constructor(rules: TokenRules, admit: (claims: Claims, token: string) => Caller) {
    this.#rules = rules;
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
    const known = this.#accepted.get(cacheKeyOf(token));
    if (known?.token === token) return timeRefusal(known) ?? known.caller;
    const refused = this.#refused.get(token);
    return (typeof refused === 'object' ? timeRefusal(refused) : refused) ?? this.#learn(token);
  }

  #learn(token: string): Caller | Refusal {
    const claims = this.#check(token);
    if (typeof claims === 'string') {
      this.#refused.set(token, claims);
      return claims;
    }
    const { clockSkew = 0 } = this.#rules;
    const from = Number(claims.nbf ?? -Infinity) * 1000 - clockSkew;
    const until = Number(claims.exp ?? Infinity) * 1000 + clockSkew;
    const refusal = timeRefusal({ from, until });
    if (refusal) {
      this.#refused.set(token, { from, until });
      return refusal;
    }
    const caller = this.#admit(claims, token);
    this.#accepted.set(cacheKeyOf(token), { from, until, token, caller });
    return caller;
  }

  #forgetIfKeysChanged(): void {
    const keys = this.#rules.jwks?.keys;
    if (keys === this.#publishedKeys) return;
    this.#publishedKeys = keys;
    this.#accepted.clear();
    this.#refused.clear();
  }

  /** Checks all but the times. */
  #check(token: string): Claims | Refusal {
    const header = headerOf(token);
    // RFC 7515, section 4.1.11: `crit` names extensions that must be understood, and none is.
    if (!header || header.crit) return 'malformed';
    const signed = this.#checkSignature(token, header);
    if (typeof signed === 'string') return signed;
    const payload = token.slice(token.indexOf('.') + 1, token.lastIndexOf('.'));
    const claims = withExactNumbers(signed, Buffer.from(payload, 'base64url').toString());
    return claimsRefusal(header, claims, this.#rules) ?? claims;
  }

  #checkSignature(token: string, header: JwtHeader): Claims | Refusal {
    const { keys, jwks, algorithms } = this.#rules;
    const algorithm = header.alg as Algorithm;
    if (algorithms && !algorithms.includes(algorithm)) return 'algorithm';
    const mayBePublished = jwks && /^([RPE]S(256|384|512)|Ed(DSA|25519|448))$/.test(algorithm);
    const id = textOf(header.kid);
    let refusal: Refusal = mayBePublished ? 'unknownKey' : 'algorithm';
    for (const key of [...keys, ...(jwks?.keys ?? [])]) {
      const isNamed = id !== '' && (id === key.id || id === key.thumbprint);
      if ((id && key.id && !isNamed) || !key.algorithms.includes(algorithm)) continue;
      const outcome = signedClaims(token, key, algorithm);
      if (outcome !== 'signature') return outcome;
      // Unless the token names this key, its own may be one that is yet to be fetched.
      if (isNamed || !mayBePublished) refusal = outcome;
    }
    return refusal;
  }
}

function signedClaims(token: string, { key }: SigningKey, algorithm: Algorithm): Claims | Refusal {
  if (algorithm === 'EdDSA' || algorithm === 'Ed25519' || algorithm === 'Ed448') {
    // jsonwebtoken does not know these.
    const dot = token.lastIndexOf('.');
    const isSigned = verify(
      null,
      Buffer.from(token.slice(0, dot)),
      key,
      Buffer.from(token.slice(dot + 1), 'base64url'),
    );
    return isSigned ? (payloadOf(token) ?? 'malformed') : 'signature';
  }
  // Bad tokens come in floods, and nobody reads the stacks of their errors.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const claims = jwt.verify(token, key, {
      algorithms: [algorithm],
      ignoreExpiration: true,
      ignoreNotBefore: true,
    });
    return typeof claims === 'object' && !Array.isArray(claims) ? claims : 'malformed';
  } catch (error) {
    return (error as Error).message.includes('signature') ? 'signature' : 'malformed';
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function claimsRefusal(header: JwtHeader, claims: Claims, rules: TokenRules): Refusal | undefined {
  const { issuer, audience, requireExpiry, alsoAccept } = rules;
  if (!isTime(claims.nbf) || !isTime(claims.exp)) return 'malformed';
  const type = tokenType(header, claims);
  if (type !== 'access' && !alsoAccept?.includes(type)) return type;
  if (audience && !audiencesOf(claims).some((name) => audience.includes(name))) return 'audience';
  if (issuer && !issuer.includes(textOf(claims.iss))) return 'issuer';
  return requireExpiry && claims.exp === undefined ? 'noExpiry' : undefined;
}

function isTime(value: unknown): boolean {
  return value === undefined || typeof value === 'number' || typeof value === 'bigint';
}

function timeRefusal({ from, until }: Lifetime): Refusal | undefined {
  const now = Date.now();
  if (now < from) return 'early';
  return now < until ? undefined : 'expired';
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
