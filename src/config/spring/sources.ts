// Spring Cloud Kubernetes, Spring Cloud Consul and Spring Cloud Alibaba's Nacos discovery.
import { isIPv6 } from 'node:net';
import { parseFlag } from '../property.ts';
import {
  honoured,
  negate,
  noMeaning,
  type Rule,
  type RuleContext,
  type Translation,
  unsupported,
} from './rule.ts';

type Source = 'kubernetes' | 'consul' | 'nacos';

const [KUBERNETES, CONSUL, NACOS] = ['spring.cloud.kubernetes', 'spring.cloud.consul', 'spring.cloud.nacos'];
const NOT_REGISTERED = 'the gateway finds services there, but does not register itself';

function isOff(source: Source, { properties }: RuleContext): boolean {
  const switches = ['discovery', source, `${source}.discovery`];
  return switches.some((name) => properties.flag(`spring.cloud.${name}.enabled`) === false);
}

/** In Spring, a starter switches a source on. Here any key of its discovery does, unless another says no. */
function keysOf(source: Source) {
  const whenOff = (context: RuleContext) =>
    isOff(source, context) && ({ verdict: 'no-meaning', note: 'this discovery is switched off' } as const);
  const key = (pattern: string, shortKey?: string, translation: Translation = {}): Rule =>
    honoured(pattern, shortKey && `discovery.${source}.${shortKey}`, {
      ...translation,
      unless: (context) => whenOff(context) || (translation.unless?.(context) ?? false),
      implies: (context) => ({ [`discovery.${source}.enabled`]: true, ...translation.implies?.(context) }),
    });
  return {
    key,
    /** A key that the configuration service shares. Beside Eureka's keys, it is there for that service alone. */
    shared: (pattern: string, shortKey?: string, translation?: Translation): Rule =>
      key(pattern, shortKey, {
        ...translation,
        applies: ({ properties, hasSection }) =>
          !hasSection('eureka') || properties.keysIn(`spring.cloud.${source}.discovery`).length > 0,
      }),
    /** A flag that is honoured only when it is false. */
    onlyFalse: (pattern: string, note: string): Rule =>
      key(pattern, undefined, {
        unless: ({ text }) => parseFlag(text) !== false && { verdict: 'unsupported', note },
      }),
    /** Keys that show that the source is in use, and do nothing else here. */
    signs: (section: string, ...names: string[]) => names.map((name) => key(`${section}.${name}`)),
  };
}

/** For a key that gives way to a more exact one. */
const below = (other: string): Translation => ({
  unless: ({ properties }) =>
    Boolean(properties.text(other)) && { verdict: 'no-meaning', note: `${other} is used in its place` },
});

function kubernetesRules(): Rule[] {
  const { key, shared, onlyFalse, signs } = keysOf('kubernetes');
  const [discovery, client] = [`${KUBERNETES}.discovery`, `${KUBERNETES}.client`];
  const isAll = ({ properties }: RuleContext) => properties.flag(`${discovery}.allNamespaces`) === true;
  const isOverruled = (context: RuleContext, isNamed = false) =>
    (isAll(context) || isNamed) && ({ verdict: 'no-meaning', note: 'other namespaces are set' } as const);
  return [
    shared(`${KUBERNETES}.enabled`),
    key(`${discovery}.enabled`),
    key(`${discovery}.allNamespaces`, undefined, {
      implies: (context) => ({ ...(isAll(context) && { 'discovery.kubernetes.namespaces': '*' }) }),
    }),
    key(`${discovery}.namespaces`, 'namespaces', { unless: (context) => isOverruled(context) }),
    shared(`${client}.namespace`, 'namespaces', {
      unless: (context) => isOverruled(context, Boolean(context.properties.text(`${discovery}.namespaces`))),
    }),
    key(`${discovery}.serviceLabels.**`, 'labels'),
    key(`${discovery}.primaryPortName`, 'portName'),
    key(`${KUBERNETES}.loadbalancer.portName`, 'portName', below(`${discovery}.primaryPortName`)),
    shared(`${client}.masterUrl`, 'url'),
    shared(`${client}.oauthToken`, 'token'),
    shared(`${client}.caCertFile`, 'tls.ca'),
    shared(`${client}.trustCerts`, 'tls.verify', { convert: negate }),
    onlyFalse(`${discovery}.includeNotReadyAddresses`, 'only ready pods get requests'),
    onlyFalse(
      `${discovery}.includeExternalNameServices`,
      'give such a service a dns key, or its route a url',
    ),
    ...signs(discovery, 'useEndpointSlices', 'waitCacheReady', 'cacheLoadingTimeoutSeconds', 'order'),
    ...signs(discovery, 'catalogServicesWatch.**', 'catalogServicesWatchDelay', 'metadata.**'),
    ...noMeaning(
      'requests go straight to the pods',
      ...['ribbon', 'loadbalancer'].map((name) => `${KUBERNETES}.${name}.**`),
    ),
    ...unsupported(
      'SpEL is not run; choose Services by discovery.kubernetes.selector',
      `${discovery}.filter`,
    ),
    ...unsupported('Kubernetes is asked without it', `${discovery}.**`),
    ...unsupported(
      "ConfigMaps and Secrets are not fetched, so any routes or guards in them are missing; mount them as the gateway's files",
      ...['config', 'secrets', 'reload'].map((name) => `${KUBERNETES}.${name}.**`),
    ),
  ];
}

function consulUrl({ properties }: RuleContext): string {
  const get = (name: string) => properties.text(`${CONSUL}.${name}`)?.trim() || undefined;
  const [, scheme = get('scheme') ?? 'http', host = ''] =
    /^(?:(\w+):\/\/)?(.*)$/s.exec(get('host') ?? 'localhost') ?? [];
  const path = get('path')?.replace(/^\/*/, '/') ?? '';
  return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${get('port') ?? 8500}${path}`;
}

function consulRules(): Rule[] {
  const { key, shared, onlyFalse, signs } = keysOf('consul');
  const discovery = `${CONSUL}.discovery`;
  const url = { implies: (context: RuleContext) => ({ 'discovery.consul.url': consulUrl(context) }) };
  return [
    shared(`${CONSUL}.enabled`),
    ...['host', 'port', 'scheme', 'path'].map((name) => shared(`${CONSUL}.${name}`, undefined, url)),
    shared(`${CONSUL}.token`, 'token', below(`${discovery}.aclToken`)),
    key(`${discovery}.enabled`),
    key(`${discovery}.aclToken`, 'token'),
    key(`${discovery}.queryPassing`, 'onlyPassing'),
    key(`${discovery}.defaultQueryTag`, 'tags'),
    key(`${discovery}.serverListQueryTags.**`, 'serviceTags'),
    key(`${discovery}.datacenters.**`, 'datacenters'),
    key(`${discovery}.consistencyMode`, 'consistency'),
    key(`${discovery}.defaultZoneMetadataName`, 'zoneKey'),
    key(`${discovery}.instanceZone`, undefined, {
      implies: ({ text }) => ({ 'serviceDefaults.balancer.zone': text }),
    }),
    onlyFalse(`${discovery}.register`, NOT_REGISTERED),
    ...signs(discovery, 'catalogServicesWatchDelay', 'catalogServicesWatchTimeout', 'failFast', 'order'),
    // All others describe the application's own registration.
    ...registration('consul', `${discovery}.**`, [
      `${CONSUL}.host`,
      `${CONSUL}.port`,
      `${discovery}.enabled`,
    ]),
    ...unsupported(
      "Consul's key/value store is not read, so any routes or guards that it holds are missing",
      `${CONSUL}.config.**`,
    ),
  ];
}

function nacosRules(): Rule[] {
  const { key, shared, onlyFalse, signs } = keysOf('nacos');
  const shortKeys = { serverAddr: 'url', username: 'username', password: 'password' };
  // The second is the section of Nacos's own starter for Spring Boot.
  const sections = [`${NACOS}.discovery`, 'nacos.discovery'];
  const addresses = [NACOS, ...sections].map((section) => `${section}.serverAddr`);
  return [
    ...Object.entries(shortKeys).map(([name, shortKey]) =>
      shared(`${NACOS}.${name}`, shortKey, below(`${NACOS}.discovery.${name}`)),
    ),
    ...sections.flatMap((discovery) => [
      ...Object.entries({ ...shortKeys, namespace: 'namespace', group: 'groups' }).map(([name, shortKey]) =>
        key(`${discovery}.${name}`, shortKey),
      ),
      key(`${discovery}.enabled`),
      ...signs(discovery, 'watch.**', 'watchDelay', 'namingLoadCacheAtStart', 'logName', 'failFast'),
      onlyFalse(`${discovery}.registerEnabled`, NOT_REGISTERED),
      ...unsupported(
        "Alibaba Cloud's address server and access keys are not used; set server-addr, username and password",
        ...['endpoint', 'accessKey', 'secretKey'].map((name) => `${discovery}.${name}`),
      ),
      ...unsupported('put it in server-addr, as in nacos:8848/path', `${discovery}.contextPath`),
      ...unsupported('to prefer a cluster, set serviceDefaults.balancer.zone', `${discovery}.clusterName`),
      ...registration('nacos', `${discovery}.**`, [...addresses, `${discovery}.enabled`]),
    ]),
    ...noMeaning("Nacos's weights always count", 'spring.cloud.loadbalancer.nacos.enabled'),
    ...unsupported(
      "Nacos's configuration service is not read, so any routes or guards that it holds are missing; export them to a file",
      `${NACOS}.config.**`,
      'nacos.config.**',
    ),
  ];
}

/** Such a key gets a warning, unless it is the only sign that the source is used: none of `others` is set. */
function registration(source: Source, pattern: string, others: string[]): Rule[] {
  const unless: Translation['unless'] = ({ properties }) =>
    others.some((other) => properties.text(other)) && { verdict: 'unsupported', note: NOT_REGISTERED };
  return [keysOf(source).key(pattern, undefined, { unless })];
}

/** A configuration service that the file switches off is not missed. */
const unusedConfig = (section: string): Rule => ({
  pattern: `${section}.config.**`,
  verdict: 'no-meaning',
  note: 'it is switched off',
  applies: ({ properties }) => properties.flag(`${section}.config.enabled`) === false,
});

export const sourceRules: Rule[] = [
  ...[KUBERNETES, CONSUL, NACOS].map(unusedConfig),
  honoured('spring.cloud.discovery.enabled', undefined, {
    applies: ({ properties }) =>
      [KUBERNETES, CONSUL, NACOS].some((section) => properties.keysIn(section).length > 0),
  }),
  ...kubernetesRules(),
  ...consulRules(),
  ...nacosRules(),
];
