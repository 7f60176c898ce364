import { parseFlag } from '../property.ts';
import { honoured, ignored, unsupported, type Rule } from './rule.ts';
import { NO_GUARD } from './server-access.ts';
import { sourceRules } from './sources.ts';

const OTHER_REGISTRIES = ['zookeeper', 'etcd', 'polaris'];
/** The parts of Spring Cloud that have no say in where a request goes. */
const INERT_CLOUD = [
  ...['stream', 'bus', 'task', 'function', 'contract', 'sleuth', 'openfeign', 'refresh', 'features'],
  ...['bootstrap', 'compatibilityVerifier', 'httpclientfactories', 'hystrix', 'aws', 'gcp'],
];

export const applicationRules: Rule[] = [
  honoured('spring.application.name', 'name'),
  honoured('spring.profiles.**'),
  honoured('spring.config.activate.onProfile'),
  honoured('security.basic.enabled', undefined, {
    unless: ({ text }) =>
      parseFlag(text) === false
        ? { verdict: 'no-meaning', note: 'it switches off a guard that is not here' }
        : { verdict: 'unsupported', note: NO_GUARD },
  }),
  ...unsupported(NO_GUARD, 'spring.security.**', 'security.**'),
  ...unsupported('this key of Spring Cloud Gateway has no counterpart here', 'spring.cloud.gateway.**'),
  ...sourceRules,
  ...unsupported(
    "this registry is not asked, so its services have no instances; list them, or register them with Eureka's protocol",
    ...OTHER_REGISTRIES.flatMap((name) => [`spring.cloud.${name}.discovery.**`, `${name}.discovery.**`]),
    'spring.cloud.discovery.**',
  ),
  ...unsupported(
    'settings and instances are not fetched from there, so any routes or guards that it holds are missing',
    ...[...OTHER_REGISTRIES, 'nacos', 'consul', 'kubernetes', 'vault'].map(
      (name) => `spring.cloud.${name}.**`,
    ),
    ...[
      'nacos.**',
      'consul.**',
      'apollo.**',
      'archaius.**',
      'dubbo.**',
      'aws.paramstore.**',
      'aws.secretsmanager.**',
    ],
  ),
  ...unsupported(
    'other files are not read, so any routes or guards in them are missing',
    ...['location', 'additionalLocation', 'name'].flatMap((key) => [
      `spring.config.${key}`,
      `spring.cloud.bootstrap.${key}`,
    ]),
  ),
  ...unsupported('set routing.contextPath instead', 'spring.webflux.basePath'),
  ...unsupported('sessions are not kept, so whatever relied on them is gone', 'spring.session.**'),
  ...ignored(...INERT_CLOUD.map((name) => `spring.cloud.${name}.**`)),
  ...unsupported('it may decide where requests go, and is not read', 'spring.cloud.**', 'resilience4j.**'),
  ...ignored('spring.**', 'logging.**', 'feign.**', 'endpoints.**', 'debug', 'trace'),
];
