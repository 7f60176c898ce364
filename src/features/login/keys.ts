import { z } from 'zod';
import type { RoutingConfig } from '../../config/model.ts';
import { httpUrl, origin, parseHttpUrl } from '../../config/sections/http-values.ts';
import {
  duration,
  filledList,
  flag,
  list,
  matching,
  oneOf,
  period,
  size,
  text,
  trimmed,
} from '../../config/sections/values.ts';
import { claimKeys, clientAuth, name } from '../auth/keys.ts';

const PATH = /^(\/[\w.~%@:+-]+)+\/?$/;
const OWN_PARAMETERS = /^(client_id|redirect_uri|response_(type|mode)|scope|state|nonce|code_challenge.*)$/;

const path = matching('a path such as /oauth2/callback', PATH);

/** As it is written, since issuers compare it to the letter. */
const exactUrl = trimmed('an http(s) URL without a query', (value) =>
  parseHttpUrl(value) && !/[?#@]/.test(value) ? value : undefined,
);

const session = z.object({
  secret: filledList(matching('a secret of at least 32 characters', /^.{32,}$/))
    .optional()
    .describe(
      'One secret of at least 32 characters, or a list: the first encrypts sessions, and any opens them. By default it follows from the admin secret.',
    ),
  store: oneOf('cookie', 'redis')
    .prefault('cookie')
    .describe(
      "Where the tokens are kept. With redis, the cookie has only an id, and the tokens are encrypted in Redis, under up to three of the store's 100,000 keys.",
    ),
  cookie: matching('a name of letters, digits, - and _', /^[a-z\d][\w-]*$/i)
    .prefault('gatewright-session')
    .describe(
      "The cookie's name. Over https it gets the prefix __Host-. Two gateways on one host need two names.",
    ),
  maxAge: period
    .prefault('12h')
    .describe(
      'The longest life of a session, from its sign-in. The cookie also ends when the browser closes.',
    ),
  maxCookieSize: size
    .prefault('12KB')
    .describe(
      'Tokens are compressed and split over cookies of up to this size in all, and at most server.maxHeaderSize less 4,000 bytes. A larger session, of up to 64 KB, is kept in Redis, or else in memory until a restart. Lower it if a proxy in front refuses large headers.',
    ),
});

export const oidc = z
  .object({
    issuer: exactUrl
      .optional()
      .describe(
        'The issuer, whose discovery document names its endpoints. That is not fetched if authorizationUrl, tokenUrl and jwksUri are all set. Spring: spring.security.oauth2.client.provider.<id>.issuer-uri.',
      ),
    clientId: name.describe("The gateway's name at the issuer."),
    clientSecret: text
      .optional()
      .describe(
        "The gateway's secret at the issuer. None for a public client. An ID token that is signed with it (HS256) is refused.",
      ),
    clientAuth: clientAuth
      .optional()
      .describe(
        'How the id and secret are sent. By default basic, or post if the issuer lacks that. plainBasic does not percent-encode them, for Spring Security OAuth.',
      ),
    scopes: list(name)
      .optional()
      .describe(
        'The scopes to ask for. By default openid, profile and email with an issuer, and else none. Some issuers give a refresh token only for offline_access.',
      ),
    parameters: z
      .record(z.string(), text)
      .refine(
        (given) => !Object.keys(given).some((key) => OWN_PARAMETERS.test(key)),
        'has a parameter that the gateway sets itself',
      )
      .prefault({})
      .describe('More parameters of the request to sign in, such as prompt or audience.'),
    pkce: flag.prefault(true).describe('Use PKCE. Turn it off only for a server that refuses it.'),
    authorizationUrl: httpUrl.optional().describe('Where browsers sign in.'),
    tokenUrl: httpUrl.optional().describe('Where the gateway gets tokens.'),
    userInfoUrl: httpUrl
      .optional()
      .describe(
        "Where the gateway gets the user's claims. For a plain OAuth 2 server without one, it asks auth.introspection, or reads the access token if that is a JWT.",
      ),
    jwksUri: httpUrl.optional().describe('The keys that sign ID tokens.'),
    endSessionUrl: httpUrl.optional().describe('Where browsers sign out.'),
    revocationUrl: httpUrl.optional().describe('Where the gateway revokes tokens at a logout.'),
    redirectUri: exactUrl
      .optional()
      .describe("The callback's public URL. By default, on the request's host."),
    callbackPath: path
      .optional()
      .describe(
        "The path that ends a sign-in, within 30 minutes of its start. By default redirectUri's path, or /oauth2/callback. A wrong state, a used code or a bad ID token gets 400, and a denial 403.",
      ),
    loginPath: path
      .prefault('/oauth2/login')
      .describe(
        'The path that starts a sign-in, for a page that got 401. It takes ?returnTo=/path. Like the other two, it is below routing.contextPath.',
      ),
    logoutPath: path
      .prefault('/oauth2/logout')
      .describe(
        "A GET or POST here ends the session, revokes its refresh token, and sends the browser to the issuer's logout. A script's POST gets that page's URL as { logoutUrl }.",
      ),
    afterLogout: trimmed('a path or an http(s) URL', (value) =>
      /^\/(?![/\\])[!-~]*$/.test(value) || parseHttpUrl(value) ? value : undefined,
    )
      .optional()
      .describe('The path or URL where a browser goes after a logout. The issuer must have it on its list.'),
    trustedOrigins: list(origin)
      .prefault([])
      .describe('Other sites whose pages may change things with the session.'),
    timeout: duration
      .prefault('5s')
      .describe(
        'The time for each call to the issuer. The health component login gives the cause of a failure.',
      ),
    session: session.prefault({}).describe('How sessions are kept.'),
    ...claimKeys,
  })
  .refine(
    ({ issuer, authorizationUrl, tokenUrl }) => issuer ?? (authorizationUrl && tokenUrl),
    'expected an issuer, or an authorizationUrl and a tokenUrl',
  )
  .transform(({ scopes, ...rest }) => ({
    ...rest,
    scopes:
      scopes?.flatMap((scope) => scope.split(/\s+/)) ?? (rest.issuer ? ['openid', 'profile', 'email'] : []),
  }));

export type OidcConfig = z.output<typeof oidc>;

/** As requests have them. Like Spring's, they are below the context path. */
export function pathsOf(settings: OidcConfig, { contextPath }: RoutingConfig) {
  const { callbackPath, redirectUri, loginPath, logoutPath } = settings;
  return {
    callback:
      redirectUri && !callbackPath
        ? new URL(redirectUri).pathname
        : contextPath + (callbackPath ?? '/oauth2/callback'),
    login: contextPath + loginPath,
    logout: contextPath + logoutPath,
  };
}

declare module '../auth/keys.ts' {
  interface AuthConfig {
    oidc?: OidcConfig;
  }
}
