import { isDeepStrictEqual } from 'node:util';
import type { PlacedConfig } from '../../config/build.ts';
import type { Config } from '../../config/model.ts';
import { ConfigError } from '../../config/problem.ts';
import { publicScheme } from '../../gateway/http/public-url.ts';
import type { Coordinator } from '../../gateway/plugins/coordinator.ts';
import type { FeatureHooks, FeatureHost, Prepared } from '../../gateway/plugins/feature.ts';
import { needing, placed } from '../../gateway/plugins/needs.ts';
import type { BuiltInFilter } from '../../gateway/request/exchange.ts';
import { throttled } from '../../runtime/throttled-log.ts';
import { askerOf } from '../auth/ask.ts';
import { claimRules, idIn, tokenCaller } from '../auth/callers.ts';
import { authOf } from '../auth/keys.ts';
import { Outage } from '../auth/outage.ts';
import { introspect } from '../auth/tokens/introspect.ts';
import type { WayIn } from '../auth/way-in.ts';
import { isNavigation, mayChangeThings } from './browser.ts';
import { Cookies } from './cookies.ts';
import { ATTEMPTS_SIZE, Flow } from './flow.ts';
import { type OidcConfig, pathsOf } from './keys.ts';
import { logoutCoordinator, Logouts } from './logouts.ts';
import { Provider } from './provider.ts';
import { Seal } from './seal.ts';
import { claimsOf, type Grant } from './session.ts';
import { SessionStore } from './session-store.ts';
import { Sessions } from './sessions.ts';

const FILTER = 'LoginFilter';
/** Of a request's headers, what is left for the browser's own. */
const OTHER_HEADERS_SIZE = 1_000;

/** The discovery document outlasts a reload that leaves `auth.oidc` as it was. */
export function setup(host: FeatureHost): FeatureHooks {
  const outage = new Outage('The issuer for logins', host.log);
  const logouts = new Logouts(host.primary);
  let live: Provider | undefined;
  return {
    prepare(loaded) {
      const { oidc, introspection } = authOf(loaded.config);
      const settings = oidc as OidcConfig;
      checkLogin(loaded, settings);
      const provider =
        live && isDeepStrictEqual(live.settings, settings) ? live : new Provider(settings, outage);
      return {
        ...assemble(loaded.config, provider, logouts, host),
        activate() {
          live = provider;
          provider.introspect =
            introspection && ((token) => introspect(askerOf(introspection, host), token, introspection));
          // So that health tells of a wrong issuer before a user does.
          provider.ready().catch(() => {});
          // The store connects at its first use, which must not be a refresh that two gateways race for.
          host.store.get('').catch(() => {});
        },
      };
    },
    health() {
      live?.ready().catch(() => {});
      return outage.health();
    },
  };
}

export function coordinator(): Promise<Coordinator> {
  return Promise.resolve(logoutCoordinator());
}

function checkLogin(loaded: PlacedConfig, settings: OidcConfig): void {
  const { login, callback, logout } = pathsOf(settings, loaded.config.routing);
  const problems = needing(FILTER, [placed(loaded, 'auth.oidc')], loaded);
  if (settings.session.store === 'redis' && !loaded.config.redis) {
    problems.push({ ...placed(loaded, 'auth.oidc.session.store'), message: 'needs the top-level key redis' });
  }
  if ([login, callback].includes(logout)) {
    problems.push({ ...placed(loaded, 'auth.oidc'), message: 'logoutPath is also a path for signing in' });
  }
  if (problems.length > 0) throw new ConfigError(problems);
}

function assemble(config: Config, provider: Provider, logouts: Logouts, host: FeatureHost): Prepared {
  const auth = authOf(config);
  const { issuer, tokenUrl, clientId, redirectUri, session } = provider.settings;
  const rules = claimRules(provider.settings, auth);
  const sealFor = (use: string) =>
    new Seal([use, issuer ?? tokenUrl ?? '', clientId], () => session.secret ?? [host.secret()]);
  const cookies = new Cookies(session.cookie, ({ req, exchange }) =>
    (redirectUri ?? publicScheme(req, exchange.snapshot.trustedProxies)).startsWith('https'),
  );
  const room = Math.max(config.server.maxHeaderSize - ATTEMPTS_SIZE - OTHER_HEADERS_SIZE, 1);
  const sessions = new Sessions({
    provider,
    cookies,
    logouts,
    seal: sealFor('session'),
    store: new SessionStore(host.store, sealFor('store')),
    maxCookieSize: session.store === 'redis' ? 0 : Math.min(session.maxCookieSize, room),
    callerOf(grant) {
      const claims = claimsOf(grant);
      return tokenCaller(
        { sub: idIn(claims, rules), ...claims },
        rules,
        auth.claimHeaders,
        grant.accessToken,
      );
    },
    log: host.log,
  });
  const namesUser = (grant: Grant) => idIn(claimsOf(grant), rules) !== '';
  const flow = new Flow({
    provider,
    sessions,
    cookies,
    seal: sealFor('attempt'),
    store: host.store,
    paths: pathsOf(provider.settings, config.routing),
    namesUser,
    log: throttled(host.log),
  });

  // After the address lists and the early limits, and before any guard that looks at cookies.
  const filter: BuiltInFilter = {
    name: FILTER,
    type: 'pre',
    order: 5.35,
    run(ctx) {
      cookies.take(ctx);
      return flow.serve(ctx);
    },
  };
  const wayIn: WayIn = {
    name: 'login',
    needs: 'a sign-in',
    identify(ctx) {
      const ticket = sessions.ticketOf(ctx);
      if (!ticket) return undefined;
      if (mayChangeThings(ctx)) flow.refuseOtherSites(ctx);
      return sessions.callerOf(ctx, ticket);
    },
    sendToSignIn: (ctx) =>
      ctx.method === 'GET' && isNavigation(ctx.req.headers) ? flow.start(ctx) : undefined,
  };
  return { filters: [filter], wayIn };
}
