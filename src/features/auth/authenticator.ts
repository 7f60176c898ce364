import { hash } from 'node:crypto';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { type Caller, namedCaller } from './callers.ts';
import { apiKeyOf } from './credentials.ts';
import type { AuthConfig, AuthRule } from './keys.ts';
import { BEARER_CHALLENGE, challenge, type Found, type WayIn } from './way-in.ts';

/** Finds out who is calling, by the first way in that the request has credentials for. */
export class Authenticator {
  readonly #auth: AuthConfig;
  readonly #ways: readonly WayIn[];

  constructor(auth: AuthConfig, ways: readonly WayIn[]) {
    this.#auth = auth;
    this.#ways = auth.apiKeys ? [apiKeyWay(auth, auth.apiKeys), ...ways] : ways;
  }

  /** Throws the refusal of wrong credentials. Gives a promise only while a way in waits. */
  identify(ctx: RequestContext, rules: AuthRule[], from = 0): Found | Promise<Found> {
    // Only the first would be checked, and the origin might believe the other.
    if (Array.isArray(ctx.upstream.getHeader('authorization'))) {
      throw new HttpError(400, 'The request has two Authorization headers', challenge('invalid_request'));
    }
    for (let index = from; index < this.#ways.length; index++) {
      const way = this.#ways[index] as WayIn;
      const found = isAllowed(way, rules) ? way.identify(ctx) : undefined;
      if (found instanceof Promise) return found.then((one) => one ?? this.identify(ctx, rules, index + 1));
      if (found) return found;
    }
    return undefined;
  }

  /** Whether the request's Authorization is of a kind that a way in takes, and so not meant for the origin. */
  readsAuthorization({ req }: RequestContext, rules: AuthRule[]): boolean {
    const schemeOf = (line = '') => line.split(' ', 1)[0]?.toLowerCase();
    return this.#ways.some((way) => {
      if (!isAllowed(way, rules)) return false;
      if (way.name === 'apiKey') return this.#auth.apiKeys?.header === 'authorization';
      return way.challenge !== undefined && schemeOf(way.challenge) === schemeOf(req.headers.authorization);
    });
  }

  /** For a request that no way in knows: sends it to sign in, or throws 401. */
  turnAway(ctx: RequestContext, rules: AuthRule[]): Promise<void> {
    const ways = this.#ways.filter((way) => isAllowed(way, rules));
    if (rules.some((rule) => typeof rule === 'object' && rule.login)) {
      const sent = ways.find((way) => way.sendToSignIn)?.sendToSignIn?.(ctx);
      if (sent) return sent;
    }
    const { apiKeys } = this.#auth;
    if (apiKeys && ways[0]?.name === 'apiKey' && apiKeyOf(ctx, apiKeys)) {
      throw new HttpError(401, 'The API key is not known', challenge('invalid_token'));
    }
    // A line for each, as browsers read one challenge in a line.
    const challenges = [...new Set(ways.flatMap((way) => way.challenge ?? []))];
    ctx.set('www-authenticate', challenges.length > 1 ? challenges : (challenges[0] ?? BEARER_CHALLENGE));
    throw new HttpError(401, whatIsNeeded(ways));
  }
}

function isAllowed({ name }: WayIn, rules: AuthRule[]): boolean {
  for (const rule of rules) if (typeof rule === 'object' && rule.via?.includes(name) === false) return false;
  return true;
}

function whatIsNeeded(ways: WayIn[]): string {
  const keysLast = ways.toSorted((a, b) => Number(a.name === 'apiKey') - Number(b.name === 'apiKey'));
  const text = [...new Set(keysLast.map(({ needs }) => needs))].join(' or ');
  if (!text) return 'The routes that guard this path have no way in that they all accept';
  return `${text.charAt(0).toUpperCase()}${text.slice(1)} is needed`;
}

function apiKeyWay(auth: AuthConfig, apiKeys: NonNullable<AuthConfig['apiKeys']>): WayIn {
  // By hash, so that the time a lookup takes says nothing about a key.
  const holders = new Map<string, Caller>();
  for (const [id, { key, roles, scopes }] of Object.entries(apiKeys.keys)) {
    holders.set(hash('sha256', key), namedCaller({ id, roles, scopes, claims: { apiKey: true } }, auth));
  }
  return {
    name: 'apiKey',
    needs: 'an API key',
    challenge: BEARER_CHALLENGE,
    identify(ctx) {
      const key = apiKeyOf(ctx, apiKeys);
      return key ? holders.get(hash('sha256', key)) : undefined;
    },
  };
}
