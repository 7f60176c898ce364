import test from 'ava';
import { configOf, lines, load } from '../../config/support.js';
import { bearer, SECRET, sign } from '../../gateway/guards/support.js';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';
import { CLIENT, startIssuer } from '../../support/issuer.js';
import { Visitor } from '../../support/visitor.js';

const ZUUL = 'zuul.routes.a: /a/**\n';
const LOGIN = 'auth.default.login: true\n';
const API = 'auth.default: true\n';

const SSO = `security.oauth2:
  client:
    client-id: acme
    client-secret: acmesecret
    access-token-uri: https://uaa.test/oauth/token
    user-authorization-uri: https://uaa.test/oauth/authorize
    scope: read,write
  resource.user-info-uri: https://uaa.test/user
`;
const KEYCLOAK = `keycloak:
  auth-server-url: https://id.test/auth/
  realm: shop
  resource: my.app
  credentials.secret: s
  ssl-required: external
  use-resource-role-mappings: true
  principal-attribute: preferred_username
`;
const REGISTRATION = `spring.security.oauth2.client:
  registration:
    robot: { client-id: r, authorization-grant-type: client_credentials, provider: uaa }
    my-Shop: { client-id: a, client-secret: b, scope: [openid, roles], provider: uaa, client-authentication-method: post }
  provider.uaa: { issuer-uri: 'https://id.test/realms/shop', user-name-attribute: preferred_username }
`;
const RESOURCE_SERVER = 'spring.security.oauth2.resourceserver.jwt.issuer-uri: https://id.test\n';

async function authOf(t, text, options) {
  const { config, warnings } = await load(t, ZUUL + text, options);
  t.deepEqual(lines(warnings), []);
  return config.auth;
}

test("Spring's keys change nothing until the file says where, and check says so", async (t) => {
  for (const keys of [SSO.replace('acmesecret', '${UNSET}'), KEYCLOAK, REGISTRATION, RESOURCE_SERVER]) {
    const waiting = await load(t, ZUUL + keys);
    t.is(waiting.config.auth, undefined);
    t.regex(
      lines(waiting.warnings).join('\n'),
      /^SECURITY: .*every route is open. Write auth.default: \{ login: true \}.*$/,
    );

    const own = `${ZUUL}${API}auth.jwt.secret: ${SECRET}\n`;
    const beside = await load(t, own + keys);
    t.deepEqual(beside.config.auth, (await configOf(t, own)).auth);
    t.regex(lines(beside.warnings).join('\n'), /^SECURITY: .*set auth.springKeys: true$/);
  }
  const env = { KEYCLOAK_AUTH_SERVER_URL: 'https://id.test', KEYCLOAK_REALM: 'shop' };
  t.like(await authOf(t, `${API}auth.jwt.issuer: https://own.test`, { env }), {
    oidc: undefined,
    jwt: { jwksUri: undefined },
  });
});

test('@EnableOAuth2Sso', async (t) => {
  const env = { SECURITY_OAUTH2_CLIENT_CLIENT_SECRET: 'from-env' };
  t.like(await authOf(t, `${LOGIN}${SSO}proxy.auth.routes: { a: passthru, b: oauth2, c: none }`, { env }), {
    oidc: {
      clientId: 'acme',
      clientSecret: 'from-env',
      scopes: ['read', 'write'],
      userInfoUrl: 'https://uaa.test/user',
      callbackPath: '/login',
      logoutPath: '/logout',
    },
    introspection: undefined,
    relay: true,
    relayByRoute: { a: 'header', b: 'token', c: 'none' },
  });
  const fixed =
    'security.oauth2.client: { use-current-uri: false, pre-established-redirect-uri: "https://shop.test/in" }\n';
  t.like((await authOf(t, `${LOGIN}${SSO}${fixed}auth.apiKeys.keys.a: ${'k'.repeat(16)}`)).oidc, {
    redirectUri: 'https://shop.test/in',
    callbackPath: undefined,
  });
});

test('@EnableResourceServer', async (t) => {
  const resource = (keys) =>
    authOf(
      t,
      `${API}security.oauth2.client: { client-id: a, client-secret: b }\nsecurity.oauth2.resource: { ${keys} }`,
    );
  const both = 'token-info-uri: "http://uaa/check", user-info-uri: "http://uaa:5000/uaa/me"';
  t.like(await resource(`${both}, id: shop`), {
    introspection: { url: 'http://uaa/check', form: 'checkToken', clientSecret: 'b', audience: ['shop'] },
  });
  t.like(await resource(`${both}, prefer-token-info: false, load-balanced: true`), {
    introspection: { serviceId: 'uaa', path: '/uaa/me', form: 'userInfo' },
  });
  t.like(await resource(`${both}, jwt.key-value: ${SECRET}`), {
    introspection: undefined,
    jwt: { secret: SECRET, rolesClaim: ['authorities'] },
  });
  t.truthy((await resource('jwt.key-value: "-----BEGIN PUBLIC KEY-----"')).jwt.publicKey.pem);
});

test('Spring Security 5', async (t) => {
  t.like(await authOf(t, LOGIN + REGISTRATION + RESOURCE_SERVER), {
    oidc: {
      issuer: 'https://id.test/realms/shop',
      clientId: 'a',
      clientAuth: 'post',
      scopes: ['openid', 'roles'],
      idClaim: ['preferred_username'],
      callbackPath: '/login/oauth2/code/my-Shop',
      loginPath: '/oauth2/authorization/my-Shop',
    },
    jwt: { issuer: ['https://id.test'] },
  });
  const registration = (text) => `${LOGIN}spring.security.oauth2.client.registration: { ${text} }`;
  const github = 'github: { client-id: a, redirect-uri: "https://{baseHost}{basePort}/in/{registrationId}" }';
  t.like((await authOf(t, registration(github))).oidc, {
    callbackPath: '/in/github',
    userInfoUrl: 'https://api.github.com/user',
  });
  const two = await load(t, ZUUL + registration(`${github}, google: { client-id: b }`));
  t.regex(lines(two.warnings).join(), /^SECURITY: .*google.client-id: .*one issuer/);
  const opaque =
    'spring.security.oauth2.resourceserver.opaquetoken: { introspection-uri: "https://id.test/i", client-id: a }';
  t.like((await authOf(t, API + opaque)).introspection, { url: 'https://id.test/i', form: 'standard' });
});

test("Spring's presets name their scopes and the user's id, whatever bearer tokens use", async (t) => {
  const client = 'spring.security.oauth2.client';
  const oidcOf = async (id, more = '') => {
    const bearers = `auth.jwt: { secret: ${SECRET}, idClaim: email }`;
    return (await authOf(t, `${LOGIN}${bearers}\n${client}.registration.${id}.client-id: a\n${more}`)).oidc;
  };
  const openId = { scopes: ['openid', 'profile', 'email'], idClaim: ['sub'] };
  t.like(await oidcOf('google'), { ...openId, issuer: 'https://accounts.google.com' });
  t.like(await oidcOf('github'), { scopes: ['read:user'], idClaim: ['id'] });
  t.like(await oidcOf('facebook'), {
    scopes: ['public_profile', 'email'],
    idClaim: ['id'],
    clientAuth: 'post',
  });
  const endpoints = `${client}.provider.okta: { authorization-uri: "https://id.test/a", token-uri: "https://id.test/t" }`;
  t.like(await oidcOf('okta', endpoints), openId);
  const own = `${client}.provider.github.user-name-attribute: login\n${client}.registration.github.scope: repo`;
  t.like(await oidcOf('github', own), { scopes: ['repo'], idClaim: ['login'] });
});

test("Keycloak's adapter", async (t) => {
  const issuer = 'https://id.test/auth/realms/shop';
  const claims = { idClaim: ['preferred_username'], rolesClaim: ['resource_access.my.app.roles'] };
  t.like(await authOf(t, LOGIN + KEYCLOAK), {
    oidc: { issuer, clientId: 'my.app', callbackPath: '/sso/login', ...claims },
    jwt: { issuer: [issuer], ...claims },
  });
  t.like(await authOf(t, `${API}${KEYCLOAK}  bearer-only: true\n  verify-token-audience: true`), {
    oidc: undefined,
    jwt: { audience: ['my.app'] },
  });
  t.is(await authOf(t, `${KEYCLOAK}  enabled: false`), undefined);
  const { warnings } = await load(
    t,
    `${ZUUL}${LOGIN}${KEYCLOAK}  security-constraints: [{ auth-roles: [admin] }]`,
  );
  t.regex(lines(warnings).join(), /^SECURITY: .*write each constraint on a route/);
});

test("a Zuul's file signs in at Spring's callback, and relays as proxy.auth says", async (t) => {
  const [issuer, origin] = [await startIssuer(t), await echoOrigin(t)];
  const gateway = await startGateway(
    t,
    `${LOGIN}auth.oidc.timeout: 1m
zuul.routes: { a.url: ${origin.url}, b.url: ${origin.url}, c.url: ${origin.url} }
proxy.auth.routes: { a: oauth2, b: passthru }
spring.security.oauth2:
  client.registration.sso: { client-id: ${CLIENT.clientId}, client-secret: '${CLIENT.clientSecret}' }
  client.provider.sso.issuer-uri: ${issuer.url}`,
  );
  const visitor = new Visitor();
  t.true(
    (await visitor.signIn(`${gateway.url}/oauth2/authorization/sso`)).url.startsWith(
      `${gateway.url}/login/oauth2/code/sso?`,
    ),
  );
  const own = sign();
  for (const route of ['a', 'b', 'c']) await visitor.send(`${gateway.url}/${route}/x`, bearer(own));
  t.deepEqual(
    origin.seen.map(({ headers }) => headers.authorization),
    [`Bearer ${issuer.issued[0].access_token}`, `Bearer ${own}`, undefined],
  );
});

test('server.ssl.client-auth takes effect once there is a clientCa', async (t) => {
  const ssl = `${ZUUL}server.ssl: { certificate: c.pem, certificate-private-key: k.pem, client-auth: WANT }\n`;
  t.is((await configOf(t, ssl)).server.tls.clientAuth, undefined);
  t.is((await configOf(t, `${ssl}server.tls.clientCa: ca.pem`)).server.tls.clientAuth, 'want');
});
