// Where a Zuul's file says nothing, and Gatewright does something else than Zuul did.
import type { BuiltConfig } from '../build.ts';
import { relax } from '../key.ts';
import type { Config } from '../model.ts';
import type { Problem } from '../problem.ts';

interface Difference {
  /** What the user would set. */
  key: string;
  /** The same in the short spelling, if that differs. */
  shortKey?: string;
  here: string;
  inZuul: string;
  applies?(config: Config): boolean;
}

/** A service may have a route although the file does not name it. */
function mayCallServices({ routes, routing }: Config): boolean {
  return !routing.ignoredServices.includes('*') || routes.some(({ url }) => !url);
}

/** Ribbon and Hystrix have no part in `url` routes, so a file with only those must show that it has services too. */
function callsServices(config: Config): boolean {
  const { routes, services, discovery, takenOver } = config;
  const hasOnlyUrls = routes.length > 0 && routes.every(({ url }) => url);
  const findsServices =
    services.size > 0 || discovery.urls.length > 0 || Boolean(takenOver?.eureka) || hasOtherRegistry(config);
  return mayCallServices(config) && (!hasOnlyUrls || findsServices);
}

function hasOtherRegistry({ discovery }: Config): boolean {
  return Boolean(discovery.kubernetes ?? discovery.consul ?? discovery.nacos);
}

const ofServices = (key: string, shortKey: string, here: string, inZuul: string): Difference => ({
  key,
  shortKey: `serviceDefaults.${shortKey}`,
  here,
  inZuul,
  applies: callsServices,
});

const DIFFERENCES: Difference[] = [
  ofServices('ribbon.ReadTimeout', 'timeout', '30s', '1s'),
  ofServices('ribbon.ConnectTimeout', 'connectTimeout', '2s', '1s'),
  ofServices(
    'hystrix.command.default.execution.isolation.thread.timeoutInMilliseconds',
    'breaker.timeout',
    'no limit on a whole call',
    "the sum of Ribbon's timeouts for all attempts (4s with its defaults)",
  ),
  ofServices(
    'zuul.semaphore.max-semaphores',
    'breaker.maxConcurrent',
    'any number of calls at once',
    '100 for each service',
  ),
  ofServices(
    'niws.loadbalancer.default.circuitTripTimeoutFactorSeconds',
    'health.backoff',
    'a failing instance is skipped for 1s at first',
    '10s',
  ),
  {
    key: 'zuul.host.socket-timeout-millis',
    shortKey: 'urlDefaults.timeout',
    here: '30s',
    inZuul: '10s',
    applies: ({ routes, urlDefaults }) =>
      urlDefaults.timeout === 30_000 && routes.some(({ url }) => url?.startsWith('http')),
  },
  {
    key: 'zuul.remove-semicolon-content',
    shortKey: 'compatibility.cutPathParameters',
    here: ';name=value in a path is sent on',
    inZuul: 'it is cut',
  },
  { key: 'compatibility.zuulErrors', here: 'a failed call gets 502, 503 or 504', inZuul: 'mostly 500' },
  { key: 'server.max-http-header-size', shortKey: 'server.maxHeaderSize', here: '16KB', inZuul: '8KB' },
  {
    key: 'eureka.client.serviceUrl.defaultZone',
    shortKey: 'registry',
    here: 'the built-in registry is used',
    inZuul: 'the Eureka at localhost:8761',
    applies: (config) =>
      config.registry.enabled &&
      !config.takenOver?.eureka &&
      !hasOtherRegistry(config) &&
      mayCallServices(config),
  },
  ...(['consul', 'nacos'] as const).map((source) => ({
    key: `spring.cloud.${source}.discovery.${source === 'consul' ? 'register' : 'register-enabled'}`,
    here: 'the gateway does not register itself there',
    inZuul: 'it does',
    applies: ({ discovery }: Config) => discovery[source] !== undefined,
  })),
];

/** One warning for each default that differs, where the file leaves the key to its default. */
export function defaultWarnings(built: BuiltConfig): Problem[] {
  if (!isZuulFile(built)) return [];
  const given = built.verdicts.flatMap(({ shortKey }) => shortKey ?? []);
  const isSet = ({ key, shortKey = key }: Difference) =>
    built.verdicts.some(
      (verdict) => !verdict.shortKey && relax(verdict.key) === relax(key) && verdict.verdict === 'honoured',
    ) ||
    given.some((name) => name === shortKey || name.startsWith(`${shortKey}.`)) ||
    // Switching the timeout off sets it by implication.
    (shortKey.endsWith('breaker.timeout') && built.placeOf(shortKey) !== undefined);
  return DIFFERENCES.filter((one) => !isSet(one) && (one.applies?.(built.config) ?? true)).map(
    ({ key, here, inZuul }) => ({ key, message: `the default differs. Here: ${here}. In Zuul: ${inZuul}` }),
  );
}

/** A Eureka server's or a config server's file is Spring's too. */
function isZuulFile({ isSpringFile, role, verdicts }: BuiltConfig): boolean {
  const has = (start: RegExp) => verdicts.some(({ key }) => start.test(key));
  return (
    has(/^zuul\./i) ||
    (isSpringFile &&
      role === 'gateway' &&
      !has(/^spring\.cloud\.gateway\./i) &&
      !verdicts.some(({ shortKey }) => shortKey?.startsWith('configServer')))
  );
}
