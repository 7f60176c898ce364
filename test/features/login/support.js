import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';
import { CLIENT, startIssuer } from '../../support/issuer.js';
import { Visitor } from '../../support/visitor.js';

export const SESSION = 'gatewright-session';

/**
 * A gateway that sends browsers from `/app/**` to a real issuer. `/api/**` needs a caller too, and `/open/**`
 * none; all three pass cookies on. `oidc` and `auth` are added to those sections, and the rest to the file.
 */
export async function loginGateway(t, { issuer, oidc, auth, options, routes, ...rest } = {}) {
  issuer ??= await startIssuer(t);
  const origin = await echoOrigin(t);
  const route = (name, rule) => ({
    url: `${origin.url}/${name}`,
    auth: rule,
    sensitiveHeaders: ['authorization'],
  });
  const config = {
    auth: {
      oidc: { issuer: issuer.url, ...CLIENT, timeout: '1m', ...oidc },
      claimHeaders: { 'x-user': 'sub', 'x-roles': 'roles' },
      ...auth,
    },
    routes: {
      app: route('app', { login: true, relay: true }),
      api: route('api', true),
      admin: route('admin', { login: true, roles: ['admin'] }),
      open: route('open', false),
      ...routes?.(route),
    },
    ...rest,
    server: { ...NO_SHEDDING, ...rest.server },
  };
  const gateway = await startGateway(t, config, { watch: false, ...options });
  async function signedIn(name) {
    const visitor = new Visitor();
    t.is((await visitor.signIn(`${gateway.url}/app/`, name)).status, 302);
    return visitor;
  }
  /** Leaves the visitor's cookies as they are. */
  const callAs = ({ cookie }, path = '/api/x', { headers, ...more } = {}) =>
    gateway.request(path, { ...more, headers: { cookie, ...headers } });
  async function healthOf(component) {
    const headers = { authorization: `Bearer ${gateway.adminTokens.issue('admin')}` };
    return (await gateway.request('/actuator/health', { headers })).json.components[component]?.status;
  }
  return Object.assign(gateway, { issuer, origin, signedIn, callAs, healthOf });
}
