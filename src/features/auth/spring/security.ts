// Spring Security 5 and 6: `oauth2Login()` and `oauth2ResourceServer()`.
import { relax } from '../../../config/key.ts';
import type { Rule, RuleContext } from '../../../config/spring/rule.ts';
import { toFilePath } from '../../../config/spring/server.ts';
import { rulesIn, says, textAt, unused } from './activation.ts';

const CLIENT = 'spring.security.oauth2.client';

/** Spring's CommonOAuth2Provider. */
const KNOWN_PROVIDERS = new Map<string, Record<string, string>>([
  ['google', { issuer: 'https://accounts.google.com', idClaim: 'sub' }],
  ['okta', { scopes: 'openid,profile,email', idClaim: 'sub' }],
  [
    'github',
    {
      authorizationUrl: 'https://github.com/login/oauth/authorize',
      tokenUrl: 'https://github.com/login/oauth/access_token',
      userInfoUrl: 'https://api.github.com/user',
      scopes: 'read:user',
      idClaim: 'id',
    },
  ],
  [
    'facebook',
    {
      authorizationUrl: 'https://www.facebook.com/v2.8/dialog/oauth',
      tokenUrl: 'https://graph.facebook.com/v2.8/oauth/access_token',
      userInfoUrl: 'https://graph.facebook.com/me?fields=id,name,email',
      scopes: 'public_profile,email',
      idClaim: 'id',
      clientAuth: 'post',
    },
  ],
]);

const METHODS = { basic: ['basic', 'client_secret_basic'], post: ['post', 'client_secret_post', 'none'] };

const settingOf = (context: RuleContext, id: string, key: string) =>
  textAt(context, `${CLIENT}.registration.${id}.${key}`);

function isForBrowsers(context: RuleContext, id: string): boolean {
  return says(settingOf(context, id, 'authorizationGrantType') ?? 'authorization_code', 'authorization_code');
}

/** The relaxed id of the first registration that signs browsers in. */
function chosenId(context: RuleContext): string | undefined {
  const ids = context.properties.keysIn(`${CLIENT}.registration`).map((key) => key.split('.')[5] ?? '');
  return ids.find((id) => isForBrowsers(context, id));
}

function chosenProvider(context: RuleContext): string | undefined {
  const id = chosenId(context);
  return id && relax(settingOf(context, id, 'provider') ?? id);
}

/** Spring's paths, so that the issuer's list of redirect URIs stays right. */
function loginDefaults(context: RuleContext) {
  const { id = '' } = context.names;
  const template =
    settingOf(context, id, 'redirectUri') ??
    settingOf(context, id, 'redirectUriTemplate') ??
    '{baseUrl}/{action}/oauth2/code/{registrationId}';
  const uri = template.replaceAll('{registrationId}', id).replaceAll('{action}', 'login');
  const values = {
    ...KNOWN_PROVIDERS.get(chosenProvider(context) ?? ''),
    ...(uri.includes('{')
      ? { callbackPath: uri.slice(uri.lastIndexOf('}') + 1).replace(/^[^/]*/, '') }
      : { redirectUri: uri }),
    loginPath: `/oauth2/authorization/${id}`,
    logoutPath: '/logout',
  };
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [`auth.oidc.${key}`, value]));
}

const registration = rulesIn(
  `${CLIENT}.registration.{id}`,
  'login',
  (context) => relax(context.names.id ?? '') === chosenId(context),
);
const provider = rulesIn(
  `${CLIENT}.provider.{id}`,
  'login',
  (context) => relax(context.names.id ?? '') === chosenProvider(context),
);
const others = rulesIn(CLIENT, 'login');
const server = rulesIn('spring.security.oauth2.resourceserver', 'tokens');

export const springSecurityRules: Rule[] = [
  registration('clientId', 'oidc.clientId', { implies: loginDefaults }),
  registration('clientSecret', 'oidc.clientSecret'),
  registration('scope', 'oidc.scopes'),
  registration('clientAuthenticationMethod', 'oidc.clientAuth', {
    convert: ({ text }) => Object.entries(METHODS).find(([, names]) => says(text, ...names))?.[0] ?? text,
  }),
  ...['provider', 'redirectUri', 'redirectUriTemplate', 'authorizationGrantType'].map((key) =>
    registration(key),
  ),
  registration('clientName', undefined, unused('there is no page that lists issuers')),
  provider('issuerUri', 'oidc.issuer'),
  provider('authorizationUri', 'oidc.authorizationUrl'),
  provider('tokenUri', 'oidc.tokenUrl'),
  provider('userInfoUri', 'oidc.userInfoUrl'),
  provider('jwkSetUri', 'oidc.jwksUri'),
  provider('userNameAttribute', 'oidc.idClaim'),
  provider('userInfoAuthenticationMethod', undefined, unused('the token is sent as a header')),
  others('registration.{id}.**', undefined, {
    applies: (context) => relax(context.names.id ?? '') !== chosenId(context),
    unless: (context) =>
      isForBrowsers(context, context.names.id ?? '')
        ? { verdict: 'unsupported', note: 'browsers sign in at one issuer, that of the first registration' }
        : { verdict: 'no-meaning', note: 'the gateway gets tokens only for browsers, by the code flow' },
  }),
  others('provider.{id}.**', undefined, {
    applies: (context) => relax(context.names.id ?? '') !== chosenProvider(context),
    ...unused('no browser signs in there'),
  }),

  server('jwt.issuerUri', 'jwt.issuer'),
  server('jwt.jwkSetUri', 'jwt.jwksUri'),
  server('jwt.publicKeyLocation', 'jwt.publicKey', { convert: toFilePath }),
  server('jwt.jwsAlgorithm', 'jwt.algorithms'),
  server('jwt.jwsAlgorithms', 'jwt.algorithms'),
  server('jwt.audiences', 'jwt.audience'),
  server('jwt.principalClaimName', 'jwt.idClaim'),
  server('jwt.authoritiesClaimName', 'jwt.rolesClaim'),
  server('jwt.authorityPrefix', undefined, unused('roles and scopes are named without a prefix')),
  server('opaquetoken.introspectionUri', 'introspection.url'),
  server('opaquetoken.clientId', 'introspection.clientId'),
  server('opaquetoken.clientSecret', 'introspection.clientSecret'),
];
