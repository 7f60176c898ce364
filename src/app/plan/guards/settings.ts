// Guards that are settings. A key that no rule here names is never taken for harmless.
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../../config/model.ts';
import { authOf } from '../../../features/auth/keys.ts';
import { isPlainObject } from '../../../runtime/objects.ts';
import { isWithin } from './access.ts';
import { type Finding, lost, unsure } from './finding.ts';

/** Whether the new value is weaker, or nothing if that cannot be told. */
type Rule = (old: unknown, fresh: unknown) => boolean | undefined;

const itemsOf = (value: unknown) => [value ?? []].flat() as string[];
const harmless: Rule = () => false;
const turnedOn: Rule = (_, fresh) => Boolean(fresh);
const turnedOff: Rule = (_, fresh) => !fresh;
const raised: Rule = (old, fresh) => Number(fresh ?? 0) > Number(old ?? 0);
const grown: Rule = (old, fresh) =>
  !itemsOf(old).includes('*') && itemsOf(fresh).some((item) => !itemsOf(old).includes(item));
const shrunk: Rule = (old, fresh) => grown(fresh, old);
/** For a list that takes anything when it is left out. */
const widened: Rule = (old, fresh) => old !== undefined && (fresh === undefined || grown(old, fresh));
/** For what lets callers in, and for what keeps them out. */
const added: Rule = (old, fresh) =>
  old === undefined || fresh === undefined ? old === undefined : undefined;
const removed: Rule = (old, fresh) => added(fresh, old);

/** The first whose pattern fits the key decides. */
const RULES: [RegExp, Rule][] = [
  [/^auth\.(jwt|apiKeys|basic|oidc|introspection|(issuers|apiKeys\.keys)\.[^.]+)$/, added],
  [/^auth\.apiKeys\.keys\..*\.(roles|scopes)$/, grown],
  [
    /\.(issuer|audience|algorithms)$/,
    (old, fresh) => (typeof old === 'string' ? undefined : widened(old, fresh)),
  ],
  [/\.(alsoAccept|trustedOrigins)$|^actuator\.(include|read)$/, grown],
  [/\.(allowWeakSecret|allowAnonymous|forwardCredentials|healthDetails|behindProxy)$/, turnedOn],
  [/\.(forwardedFromAnyone|strictOrigins)$/, turnedOn],
  [/\.(requireExpiry|strictUrls)$/, turnedOff],
  [/\.(clockSkew|cacheFor|staleFor|maxBodySize|maxHeaderSize|ipv6Prefix)$/, raised],
  [/^(actuator\.exclude|filters\.packages)$/, shrunk],
  [/\.(username|password|clientCa|clientCrl|allowedHosts)$|^actuator\.(port|address)$/, removed],
  [/^server\.trustedProxies$/, (old, fresh) => itemsOf(fresh).some((one) => !isWithin(one, itemsOf(old)))],
  [/\.(timeout|jwksRefresh|realm|clientSecret|afterLogout|springKeys)$/, harmless],
];

/** `key` names the two values. */
export function judgeSettings(key: string, old: unknown, fresh: unknown): Finding[] {
  if (isDeepStrictEqual(old, fresh)) return [];
  if (isPlainObject(old) && isPlainObject(fresh)) {
    const names = Object.keys({ ...old, ...fresh });
    return names.flatMap((name) => judgeSettings(key ? `${key}.${name}` : name, old[name], fresh[name]));
  }
  const isWeaker = RULES.find(([pattern]) => pattern.test(key))?.[1](old, fresh);
  if (isWeaker === undefined) return [unsure(key)];
  return isWeaker ? [lost(`${key} allows more`)] : [];
}

/** The guards of the whole gateway, which no single request shows. */
export function lostSettings(old: Config, fresh: Config): Finding[] {
  const [had, has] = [guardingSettings(old), guardingSettings(fresh)];
  const asksWho = ({ auth, routes }: Config) => Boolean(auth?.default) || routes.some((route) => route.auth);
  // The first way in weakens nothing, and without any rule the requests show what is lost.
  if (!asksWho(old) || !asksWho(fresh)) has.auth = had.auth;
  if (!old.configServer || !fresh.configServer) has.configServer = had.configServer;
  const isOff = (name: string, type?: string) =>
    old.filters.disabled.some((one) => one.name === name && (one.type ?? type) === type);
  return [
    ...judgeSettings('', had, has),
    ...fresh.filters.disabled
      .filter(({ name, type }) => !isOff(name, type))
      .map(({ name }) => lost(`the filter ${name} is disabled`)),
  ];
}

function guardingSettings(config: Config): Record<string, unknown> {
  const { server, actuator, registry, configServer, routing, compatibility, rateLimiting, filters } = config;
  const pick = (section: object | undefined, ...keys: string[]) =>
    Object.fromEntries(Object.entries(section ?? {}).filter(([key]) => keys.includes(key)));
  const port = (section?: { tls?: object }) => ({
    ...pick(section, 'username', 'password', 'allowAnonymous', 'allowedHosts'),
    tls: pick(section?.tls, 'clientCa', 'clientCrl'),
  });
  // What these keys do is judged on requests.
  const byRequest = { default: 0, public: 0, claimHeaders: 0, relay: 0, relayByRoute: 0 };
  return {
    auth: { ...authOf(config), ...byRequest },
    server: {
      ...pick(server, 'trustedProxies', 'ipv6Prefix', 'maxBodySize', 'maxHeaderSize'),
      tls: pick(server.tls, 'clientCa', 'clientCrl'),
    },
    actuator: pick(actuator, 'include', 'read', 'exclude', 'healthDetails', 'port', 'address'),
    registry: port(registry),
    configServer: port(configServer),
    routing: pick(routing, 'strictOrigins'),
    compatibility: pick(compatibility, 'forwardedFromAnyone', 'strictUrls'),
    rateLimiting: pick(rateLimiting, 'behindProxy'),
    filters: pick(filters, 'packages'),
  };
}
