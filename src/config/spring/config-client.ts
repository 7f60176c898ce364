import { relax } from '../key.ts';
import { type PropertyIndex, type Scalar, splitCommas } from '../property.ts';
import { honoured, noMeaning, type Rule, type RuleContext, unsupported, unused } from './rule.ts';

const CLIENT = 'spring.cloud.config';
const IMPORT = 'spring.config.import';
const LOCATION = /^(optional:)?configserver:(.*)$/;

/** Short keys, by Spring's name for them both as a key and as a parameter of an import. */
const RETRY_KEYS = {
  'max-attempts': 'retry.attempts',
  'initial-interval': 'retry.interval',
  multiplier: 'retry.multiplier',
  'max-interval': 'retry.maxInterval',
};

interface Import {
  isOptional: boolean;
  urls: string[];
  parameters: URLSearchParams;
}

/** Reads `optional:configserver:http://a,http://b?fail-fast=true`, which may stand among other imports. */
function importIn(properties: PropertyIndex): Import | undefined {
  const locations = splitCommas(properties.text(IMPORT) ?? '');
  const imports = locations.flatMap((location) => LOCATION.exec(location)?.[0] ?? []);
  if (imports.length === 0) return undefined;
  const targets = locations
    .flatMap((location) => LOCATION.exec(location)?.[2] ?? (/^https?:/.test(location) ? location : []))
    .map((target) => target.split('?'));
  return {
    isOptional: imports.every((location) => location.startsWith('optional:')),
    urls: targets.flatMap(([url]) => url || []),
    parameters: new URLSearchParams(targets.flatMap(([, query]) => query ?? []).join('&')),
  };
}

/** Spring's defaults, and what an import says. A file that has the short section keeps that section's. */
function defaults({ properties, hasSection }: RuleContext): Record<string, Scalar> {
  const imported = importIn(properties);
  if (!imported && hasSection('configClient') && !isOnlyUntilFetched(properties)) return {};
  const implied: Record<string, Scalar> = {
    urls: imported?.urls.join() || 'http://localhost:8888',
    failFast: imported?.parameters.get('fail-fast') === 'true' || imported?.isOptional === false,
    ...(usesDiscovery(properties) && { serviceId: 'configserver' }),
  };
  for (const [parameter, key] of Object.entries(RETRY_KEYS)) {
    const value = imported?.parameters.get(parameter);
    if (value) implied[key] = value;
  }
  return Object.fromEntries(Object.entries(implied).map(([key, value]) => [`configClient.${key}`, value]));
}

/** Spring has no such key, so it is written beside Spring's, and must not change what they mean. */
function isOnlyUntilFetched(properties: PropertyIndex): boolean {
  return properties.keysIn('configClient').join() === relax('configClient.untilFetched');
}

const usesDiscovery = (properties: PropertyIndex) => properties.flag(`${CLIENT}.discovery.enabled`) === true;

/** As in Spring, any of these keys turns the client on. */
function key(name: string, shortKey: string, unless?: Rule['unless']): Rule {
  return honoured(`${CLIENT}.${name}`, `configClient.${shortKey}`, {
    implies: defaults,
    unless: (context) => (context.text === '' ? unused('it is empty') : (unless?.(context) ?? false)),
  });
}

export const configClientRules: Rule[] = [
  honoured(IMPORT, undefined, {
    implies: defaults,
    unless: ({ text }) =>
      !text.includes('configserver:') && { verdict: 'unsupported', note: 'only a config server is imported' },
  }),
  key(
    'uri',
    'urls',
    ({ properties }) => Boolean(importIn(properties)?.urls.length) && unused(`${IMPORT} wins`),
  ),
  key('discovery.serviceId', 'serviceId', ({ properties }) => {
    return !usesDiscovery(properties) && unused('discovery is not enabled');
  }),
  honoured(`${CLIENT}.discovery.enabled`, undefined, {
    implies: (context) => (usesDiscovery(context.properties) ? defaults(context) : {}),
  }),
  ...['enabled', 'name', 'label', 'username', 'password', 'token', 'failFast'].map((name) => key(name, name)),
  key('profile', 'profiles'),
  key('requestReadTimeout', 'timeout', ({ text }) => text === '0' && unused('there is always a timeout')),
  ...Object.entries(RETRY_KEYS).map(([name, shortKey]) =>
    key(`retry.${name.replace(/-(.)/, (_, letter: string) => letter.toUpperCase())}`, shortKey),
  ),
  ...noMeaning(
    'the config client needs no such tuning',
    ...['requestConnectTimeout', 'sendState', 'importCheck.enabled', 'retry.useRandomPolicy'].map(
      (name) => `${CLIENT}.${name}`,
    ),
  ),
  ...noMeaning(
    "as in Spring, it counts only in the config server's files",
    ...['allowOverride', 'overrideNone', 'overrideSystemProperties'].map((name) => `${CLIENT}.${name}`),
  ),
  ...unsupported("the gateway's config client has no such setting", `${CLIENT}.**`),
];
