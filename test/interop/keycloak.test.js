import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { findProgram } from '../../scripts/programs.js';
import { bearer, guardedGateway } from '../gateway/guards/support.js';
import { closeBrowser, openSite } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { echoOrigin, freePort, request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { buildMaven } from './support/build.js';
import { JVM_WAIT, startProgram } from './support/programs.js';
import { fileScope } from './support/scope.js';

const test = needs('java', 'mvn', 'chromium');
const scope = fileScope(test);
test.after.always(closeBrowser);

const SECRET = 'a+secret/for:tests';
let url, gatewayPort;

async function grant(realm, fields) {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const body = String(new URLSearchParams({ grant_type: 'password', password: 'test', ...fields }));
  return (await request(`${url}/realms/${realm}/protocol/openid-connect/token`, { body, headers })).json;
}

async function admin(path, options) {
  const { access_token } = await grant('master', { client_id: 'admin-cli', username: 'admin' });
  return request(`${url}/admin/realms${path}`, { ...options, ...bearer(access_token) });
}

const realm = (gateway) => ({
  realm: 'shop',
  enabled: true,
  // Each refresh token works once.
  revokeRefreshToken: true,
  roles: { realm: [{ name: 'clerk' }] },
  users: [
    {
      id: 'ann-id',
      username: 'ann',
      firstName: 'Ann',
      lastName: 'Test',
      email: 'ann@example.test',
      enabled: true,
      realmRoles: ['clerk'],
      credentials: [{ type: 'password', value: 'test' }],
    },
  ],
  clients: [
    {
      clientId: 'edge-gateway',
      secret: SECRET,
      redirectUris: [`${gateway}/sso/login`],
      attributes: { 'access.token.lifespan': '5', 'post.logout.redirect.uris': `${gateway}/open/bye` },
    },
    {
      clientId: 'api',
      secret: SECRET,
      directAccessGrantsEnabled: true,
      protocolMappers: [
        {
          name: 'audience',
          protocol: 'openid-connect',
          protocolMapper: 'oidc-audience-mapper',
          config: {
            'included.client.audience': 'api',
            'access.token.claim': 'true',
            'introspection.token.claim': 'true',
          },
        },
      ],
    },
  ],
});

test.before(async (t) => {
  // Keycloak compiles itself at its first start.
  t.timeout((JVM_WAIT.timeout = 1_200_000));
  const unpacked = join(dirname(await buildMaven('keycloak')), 'server');
  const script = join(unpacked, (await readdir(unpacked))[0], 'bin/kc.sh');
  const port = await freePort();
  [url, gatewayPort] = [`http://127.0.0.1:${port}`, await freePort()];
  const env = {
    ...process.env,
    JAVA: findProgram('java'),
    JAVA_OPTS_APPEND: '-XX:TieredStopAtLevel=1',
    KC_BOOTSTRAP_ADMIN_USERNAME: 'admin',
    KC_BOOTSTRAP_ADMIN_PASSWORD: 'test',
  };
  const flags = ['--db=dev-mem', '--http-host=127.0.0.1', `--http-port=${port}`];
  const keycloak = await startProgram('sh', [script, 'start-dev', ...flags], `${url}/realms/master`, { env });
  // The script passes SIGTERM on. SIGKILL would leave its JVM running.
  scope.teardown(() => keycloak.stop());
  t.is((await admin('', { json: realm(`http://127.0.0.1:${gatewayPort}`) })).status, 201);
});

test.serial("Chromium signs in, refreshes and signs out, by the keys of Keycloak's adapter", async (t) => {
  const origin = await echoOrigin(t);
  const file = `
keycloak:
  auth-server-url: ${url}
  realm: shop
  resource: edge-gateway
  credentials.secret: '${SECRET}'
  principal-attribute: preferred_username
zuul.routes:
  app: { url: '${origin.url}', auth: { login: true, relay: true, roles: clerk }, sensitive-headers: '' }
  open: { url: '${origin.url}' }
auth:
  oidc: { afterLogout: /open/bye, timeout: 1m }
  claimHeaders: { x-user: preferred_username }
server.overloadTimeout: 1m`;
  const gateway = await startGateway(t, file, { port: gatewayPort });
  const page = await openSite(t, `${gateway.url}/app/orders?page=2`);
  page.setDefaultTimeout(120_000);
  await page.locator('#username').fill('ann');
  await page.locator('#password').fill('test');
  await page.locator('#kc-login').click();
  await page.waitForURL(`${gateway.url}/app/orders?page=2`);
  const [{ headers: first }] = origin.seen;
  t.is(first['x-user'], 'ann');
  t.notRegex(first.cookie ?? '', /gatewright/);

  const burst = () =>
    page.evaluate(() =>
      Promise.all([1, 2, 3, 4, 5, 6].map((n) => fetch(`/app/${n}`).then(({ status }) => status))),
    );
  const statuses = new Set();
  // Two refreshes, so that the second uses a rotated token.
  const isRefreshedTwice = async () => {
    for (const status of await burst()) statuses.add(status);
    return new Set(origin.seen.map(({ headers }) => headers.authorization)).size >= 3;
  };
  await until(isRefreshedTwice, { interval: 500 });
  t.deepEqual([...statuses], [200]);
  t.is((await admin('/shop/users/ann-id/sessions')).json.length, 1);

  await page.goto(`${gateway.url}/sso/logout`);
  await page.waitForURL(`${gateway.url}/open/bye`);
  t.deepEqual((await admin('/shop/users/ann-id/sessions')).json, []);
  t.deepEqual([...new Set(await burst())], [401]);
  t.deepEqual(
    gateway.logs.filter(({ level }) => level !== 'info'),
    [],
  );
});

test.serial(
  'its access tokens get in by discovery and by introspection, and its other tokens do not',
  async (t) => {
    const issuer = `${url}/realms/shop`;
    const tokens = await grant('shop', {
      client_id: 'api',
      client_secret: SECRET,
      username: 'ann',
      scope: 'openid',
    });
    const common = { issuer, rolesClaim: 'realm_access.roles' };
    const asking = {
      url: `${issuer}/protocol/openid-connect/token/introspect`,
      clientId: 'api',
      clientSecret: SECRET,
      timeout: '1m',
    };
    for (const auth of [{ jwt: common }, { introspection: { ...common, ...asking } }]) {
      const gateway = await guardedGateway(t, { auth, routes: { shop: { auth: { roles: 'clerk' } } } });
      const statuses = [];
      for (const kind of ['access_token', 'refresh_token', 'id_token'])
        statuses.push(await gateway.status('/shop/x', bearer(tokens[kind])));
      t.deepEqual(statuses, [200, 401, 401], Object.keys(auth)[0]);
    }
  },
);
