import { z } from 'zod';
import { Folder, pathOfResource } from '../../config/folder.ts';
import type { Config } from '../../config/model.ts';
import { headerName, httpUrl, mapOf, parseHttpUrl, pathPattern } from '../../config/sections/http-values.ts';
import {
  duration,
  filledList,
  flag,
  list,
  matching,
  oneOf,
  scalar,
  trimmed,
} from '../../config/sections/values.ts';

export const name = matching('a name', /./);

/** Its errors never quote the value. */
export const secret = scalar('a secret', (value) => value || undefined);

/** For a cache, which 0 turns off. */
export const durationOrZero = z.union([
  duration,
  trimmed('a duration such as 30s, or 0', (value) => (/^0[a-z]*$/.test(value) ? 0 : undefined)),
]);

export const clientAuth = oneOf('basic', 'plainBasic', 'post');

/** For a way in that gets claims from an issuer. See `claimRules` for the defaults. */
export const claimKeys = {
  idClaim: filledList(name)
    .optional()
    .describe(
      'The first of these claims that is present names the user. By default sub, user_name, username, user, userid, user_id, id, login, name, client_id; or auth.jwt.idClaim, if that is set.',
    ),
  rolesClaim: filledList(name)
    .optional()
    .describe(
      'Claims that hold roles. By default roles and authorities; or auth.jwt.rolesClaim, if that is set.',
    ),
  splitRoles: flag
    .optional()
    .describe('Read one text of roles as names between spaces or commas. True by default.'),
  scopesClaim: filledList(name)
    .optional()
    .describe(
      'Claims that hold scopes. By default scope, scp and oauth2Request.scope; or auth.jwt.scopesClaim, if that is set.',
    ),
};

export const JWT_CLAIMS = {
  idClaim: ['sub', 'user_name', 'client_id'],
  rolesClaim: ['roles'],
  splitRoles: true,
  scopesClaim: ['scope', 'scp'],
};

const algorithm = oneOf(
  ...(['HS256', 'HS384', 'HS512', 'RS256', 'RS384', 'RS512'] as const),
  ...(['PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512'] as const),
  ...(['EdDSA', 'Ed25519', 'Ed448'] as const),
);

const rights = z.object({
  roles: filledList(name).optional().describe('The caller needs one of these.'),
  scopes: filledList(name).optional().describe('The caller needs all of these.'),
  via: filledList(name)
    .optional()
    .describe(
      "The ways in that count: jwt, apiKey, login, introspection, basic, certificate, or an issuer's name. By default all that are set up.",
    ),
  login: flag.optional().describe('Send a browser that has no session to sign in.'),
  relay: flag
    .optional()
    .describe(
      "Send the caller's access token to the origin as Authorization: Bearer, whatever sensitiveHeaders says, and also when it came from a session.",
    ),
});

/** `true` admits anyone whom a way in knows, and `false` everyone. */
const authRule = z.union([rights, flag]);

function jwt(folder: Folder) {
  const publicKey = trimmed("PEM text, or a PEM file's path", (value) => {
    if (value.includes('-----BEGIN')) return { pem: value };
    return value ? { file: folder.resolve(pathOfResource(value)) } : undefined;
  });
  return z
    .object({
      secret: secret
        .optional()
        .describe(
          'The secret of HS256, HS384 and HS512 tokens, of at least 32 bytes. It can be combined with publicKey and jwksUri. Spring: security.oauth2.resource.jwt.key-value.',
        ),
      secretEncoding: oneOf('text', 'base64').prefault('text').describe('How the secret is written.'),
      allowWeakSecret: flag.prefault(false).describe('Accept a secret of under 32 bytes.'),
      publicKey: publicKey
        .optional()
        .describe(
          'For RS and PS (2048 bits or more), ES and EdDSA tokens: PEM text, or a PEM file, which is watched. It may hold several keys or certificates. Spring: spring.security.oauth2.resourceserver.jwt.public-key-location.',
        ),
      jwksUri: httpUrl
        .optional()
        .describe(
          "Where the issuer publishes its keys, as a JWKS, a lone JWK or Spring's token_key answer. With no other source of keys, the issuer's discovery document names it. A fetch sends no credentials, may take 5 s and bring 1 MB and 100 keys, and follows three redirects on the same host. Shared secrets, keys for encryption and RSA keys under 2048 bits are left out. Spring: security.oauth2.resource.jwt.key-uri, .jwk.key-set-uri, spring.security.oauth2.resourceserver.jwt.jwk-set-uri.",
        ),
      jwksRefresh: duration
        .prefault('5m')
        .describe(
          'How often the keys are fetched. A token that no known key fits causes a fetch at once, but at most one in 5 s.',
        ),
      algorithms: filledList(algorithm)
        .optional()
        .describe(
          'The algorithms to accept. By default all that fit the keys. A key only checks algorithms of its own kind.',
        ),
      issuer: filledList(name)
        .optional()
        .describe(
          "A token's iss must be one of these, to the letter, a last slash included. Without it, iss is not checked. Spring: spring.security.oauth2.resourceserver.jwt.issuer-uri.",
        ),
      audience: filledList(name)
        .optional()
        .describe(
          "A token's aud must hold one of these. Without it, aud is not checked. For a Cognito token without aud, client_id counts. Spring: security.oauth2.resource.id, spring.security.oauth2.resourceserver.jwt.audiences.",
        ),
      clockSkew: duration.optional().describe('Leeway for exp and nbf. None by default.'),
      requireExpiry: flag.prefault(false).describe('Refuse tokens that have no exp.'),
      alsoAccept: list(oneOf('id', 'refresh', 'other'))
        .prefault([])
        .describe(
          "Types of token to accept besides access tokens. The type is read from the header's typ and the claims typ, token_use, token_type, tokenType and tokenName. A refresh token is also known by ati, type: refresh, or UAA's jti; an ID token by at_hash, c_hash, or a nonce without a scope. other stands for logout and security events, and Keycloak's action, registration and cookie tokens. A token with no mark is an access token.",
        ),
      header: headerName
        .optional()
        .describe(
          'A header that may hold the token. The first found counts, of: this header, Authorization: Bearer, query, cookie.',
        ),
      query: name.optional().describe('A query parameter that may hold the token.'),
      cookie: name
        .optional()
        .describe(
          "A cookie that may hold the token. Give it SameSite, as browsers send cookies with other sites' requests too.",
        ),
      idClaim: filledList(name)
        .prefault(JWT_CLAIMS.idClaim)
        .describe('The first of these that a token has names the user.'),
      rolesClaim: filledList(name)
        .prefault(JWT_CLAIMS.rolesClaim)
        .describe(
          "Claims that hold roles: a list of texts, numbers or Spring's { authority } objects, or one text. Dots reach into objects and lists, as in realm_access.roles or groups.name.",
        ),
      splitRoles: flag
        .prefault(true)
        .describe(
          'Read one text of roles as names between spaces or commas. Turn it off if a role\'s name can hold those, or "Billing Admin" grants Billing and Admin. A list\'s items are never split.',
        ),
      scopesClaim: filledList(name).prefault(JWT_CLAIMS.scopesClaim).describe('Claims that hold scopes.'),
    })
    .refine(
      (given) =>
        given.secret ?? given.publicKey ?? given.jwksUri ?? parseHttpUrl(given.issuer?.join(' ') ?? ''),
      "expected a secret, a publicKey or a jwksUri, or one issuer's URL",
    );
}

const key = matching('a key of at least 16 ASCII characters, without spaces', /^[!-~]{16,}$/);

const apiKey = z.union([
  z.object({
    key: key.describe('What the client sends: at least 16 ASCII characters.'),
    roles: list(name).prefault([]).describe('The roles that it gives.'),
    scopes: list(name).prefault([]).describe('The scopes that it gives.'),
  }),
  key.transform((text) => ({ key: text, roles: [] as string[], scopes: [] as string[] })),
]);

const apiKeys = z.object({
  header: headerName.prefault('x-api-key').describe('The header that holds the key.'),
  query: name.optional().describe('A query parameter that may hold the key.'),
  keys: z
    .record(z.string(), apiKey)
    .refine((keys) => Object.keys(keys).length > 0, 'expected at least one key')
    .describe("Keys, by their holders' names."),
});

export const claimHeader = headerName.refine(
  (header) =>
    !/^(host|connection|upgrade|expect|te|keep-alive|transfer-encoding|content-length)$/.test(header),
  'expected a header that HTTP itself does not need',
);

function auth(folder: Folder) {
  return z.object({
    jwt: jwt(folder).optional().describe('How tokens are checked.'),
    issuers: z
      .record(
        z.string(),
        jwt(folder).refine(({ issuer }) => issuer, 'the key "issuer" is missing'),
      )
      .prefault({})
      .describe('Further issuers of JWTs by name, each with the keys of jwt.'),
    apiKeys: apiKeys
      .optional()
      .describe(
        "Static keys, accepted wherever a token is. The holder's name becomes ctx.user.id, and ctx.user.claims.apiKey is true.",
      ),
    default: authRule
      .prefault(false)
      .describe(
        'The rule for routes that have no auth of their own, for automatic routes, and for requests that match no route.',
      ),
    public: list(pathPattern)
      .prefault([])
      .describe(
        "Patterns of whole paths, with any routing.prefix, that the default leaves open. They never lift a route's own auth.",
      ),
    identifyOnOpenPaths: flag
      .prefault(false)
      .describe(
        "Check credentials on open paths too, as Spring Security's permitAll() does. Right ones give ctx.user and claimHeaders, but no relay. Wrong ones get 401, and a request with none passes.",
      ),
    claimHeaders: mapOf(claimHeader, name)
      .prefault({})
      .describe(
        "Headers for the origin, each with the claim that it holds. A list is joined with commas, and an object is JSON. %, control and non-ASCII characters, outer spaces, and commas within a list's items are percent-encoded. The name, roles and scopes of an API key or a password stand in the first of idClaim, rolesClaim and scopesClaim.",
      ),
    forwardCredentials: flag
      .prefault(false)
      .describe(
        "Send API keys on to origins, and the token's own header and query parameter. Otherwise they are dropped on every route.",
      ),
    relay: flag.prefault(false).describe('Pass access tokens on, on every route whose rule does not say.'),
    relayByRoute: z
      .record(z.string(), oneOf('token', 'header', 'none'))
      .prefault({})
      .describe(
        "By route id, what goes on as Authorization: the access token, the client's own header unchecked, or none. It guards no route, and works for automatic routes too. Spring: proxy.auth.routes, with oauth2, passthru and none.",
      ),
    springKeys: flag
      .optional()
      .describe("Whether Spring Security's keys add ways in. By default, not beside jwt or apiKeys."),
  });
}

export const keys = (folder: Folder) => ({
  top: { auth: auth(folder).optional().describe('Who may call, and how they prove it.') },
  route: {
    auth: authRule.optional().describe('true, false, or the roles and scopes needed. Replaces auth.default.'),
  },
});

export type JwtConfig = z.output<ReturnType<typeof jwt>>;

/** The other ways in add their keys to it. */
export interface AuthConfig extends Omit<z.output<ReturnType<typeof auth>>, 'jwt'> {
  jwt?: JwtConfig;
}

export type AuthRule = z.output<typeof authRule>;

declare module '../../config/model.ts' {
  interface Config {
    auth?: AuthConfig;
  }
  interface RouteConfig {
    auth?: AuthRule;
  }
}

let unwritten: AuthConfig | undefined;

/** A client's certificate is a way in that needs no `auth` section. */
export function authOf(config: Config): AuthConfig {
  return config.auth ?? (unwritten ??= auth(new Folder()).parse({}));
}

/** All who sign JWTs. `name` is for `via`. */
export function issuersOf({ jwt, issuers }: AuthConfig): { name: string; key: string; jwt: JwtConfig }[] {
  const named = Object.entries(issuers).map(([name, one]) => ({
    name,
    key: `auth.issuers.${name}`,
    jwt: one,
  }));
  return jwt ? [...named, { name: 'jwt', key: 'auth.jwt', jwt }] : named;
}
