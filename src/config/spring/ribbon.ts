import { splitCommas } from '../property.ts';
import { SERVICE_DEFAULTS } from '../sections/services.ts';
import { namesRegistry } from './eureka.ts';
import { honoured, noMeaning, unsupported, type Rule, type RuleContext, type Translation } from './rule.ts';
import { javaTimeout } from './zuul.ts';

/** The key as `<service>.ribbon.X` if that is set, or else as `ribbon.X`. */
function ribbonKey({ names, properties }: RuleContext, name: string): string {
  const own = `${names.service}.ribbon.${name}`;
  return properties.text(own) === undefined ? `ribbon.${name}` : own;
}

/** Ribbon writes `host[:port]`, drops any path, and takes the usual TLS ports to mean https. */
function toOrigin(server: string, isSecure: boolean | undefined): string {
  const [, scheme, authority = ''] = /^(\w+:\/\/)?([^/]*)/.exec(server) ?? [];
  const secure = isSecure ?? /:8?443$/.test(authority);
  return (scheme ?? (secure ? 'https://' : 'http://')) + authority;
}

const serverList: Translation = {
  convert(context) {
    const isSecure = context.properties.flag(ribbonKey(context, 'IsSecure'));
    return splitCommas(context.text)
      .map((server) => toOrigin(server, isSecure))
      .join(',');
  },
  unless(context) {
    const { properties } = context;
    const listClass = properties.text(ribbonKey(context, 'NIWSServerListClassName'));
    const isFixed =
      properties.flag(ribbonKey(context, 'eureka.enabled')) === false ||
      listClass?.includes('ConfigurationBasedServerList');
    const note =
      'as in Zuul, the registry is asked instead; set ribbon.eureka.enabled to false to use this list';
    return !isFixed && namesRegistry(properties) && { verdict: 'unsupported', note };
  },
};

/** Ribbon never sees a url route, so its global timeouts must not reach one through `serviceDefaults`. */
function timeout(key: 'timeout' | 'connectTimeout', isGlobal: boolean): Translation {
  return isGlobal
    ? { ...javaTimeout, implies: () => ({ [`urlDefaults.${key}`]: SERVICE_DEFAULTS[key] }) }
    : javaTimeout;
}

function rulesFor(prefix: string, section: string): Rule[] {
  const keys = (...names: string[]) => names.map((name) => `${prefix}.${name}`);
  const isGlobal = prefix === 'ribbon';
  return [
    honoured(`${prefix}.listOfServers`, `${section}.instances`, serverList),
    honoured(`${prefix}.ReadTimeout`, `${section}.timeout`, timeout('timeout', isGlobal)),
    honoured(`${prefix}.ConnectTimeout`, `${section}.connectTimeout`, timeout('connectTimeout', isGlobal)),
    ...keys('IsSecure', 'NIWSServerListClassName', 'eureka.enabled').map((key) => honoured(key)),
    ...noMeaning(
      'there is one HTTP client, which pools connections as needed',
      ...keys('httpclient.enabled', 'okhttp.enabled', 'restclient.enabled', 'eagerLoad.**', 'GZipPayload'),
      ...keys(
        'MaxConnectionsPerHost',
        'MaxTotalConnections',
        'PoolKeepAliveTime',
        'ConnectionCleanerRepeatInterval',
      ),
    ),
    ...noMeaning('a change of instances is seen at once', ...keys('ServerListRefreshInterval')),
    ...unsupported(
      'only a refused connection is tried again',
      ...keys(
        'MaxAutoRetries',
        'MaxAutoRetriesNextServer',
        'OkToRetryOnAllOperations',
        'retryableStatusCodes',
      ),
    ),
    ...unsupported(
      'instances take turns',
      ...keys('NFLoadBalancerRuleClassName', 'NFLoadBalancerClassName', 'NIWSServerListFilterClassName'),
      ...keys('NFLoadBalancerPingClassName', 'NFLoadBalancerPingInterval'),
      ...keys('ServerWeightTaskTimerInterval', 'ActiveConnectionsLimit'),
    ),
    ...unsupported('Ribbon is not used, and this key has no counterpart', ...keys('**')),
  ];
}

export const ribbonRules: Rule[] = [
  ...rulesFor('ribbon', 'serviceDefaults'),
  ...rulesFor('{service}.ribbon', 'services.{service}'),
  ...unsupported('failing instances are not skipped', 'niws.loadbalancer.**'),
];
