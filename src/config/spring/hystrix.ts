import { parseFlag } from '../property.ts';
import { honoured, noMeaning, unsupported, type Rule, type RuleContext, type Translation } from './rule.ts';

const TIMEOUT = 'execution.isolation.thread.timeoutInMilliseconds';
const TIMEOUT_ENABLED = 'execution.timeout.enabled';

/** A command's own value for a key, or else the default command's. */
function effective({ names, properties }: RuleContext, key: string): string | undefined {
  const own = properties.text(`hystrix.command.${names.service ?? 'default'}.${key}`);
  return own ?? properties.text(`hystrix.command.default.${key}`);
}

function timeoutOf(context: RuleContext): string {
  const isOff = parseFlag(effective(context, TIMEOUT_ENABLED) ?? 'true') === false;
  return isOff ? 'none' : (effective(context, TIMEOUT) ?? 'none');
}

function forceOf(context: RuleContext): string {
  const isSet = (key: string) => parseFlag(effective(context, `circuitBreaker.${key}`) ?? 'false');
  if (isSet('forceOpen')) return 'open';
  return isSet('forceClosed') ? 'closed' : 'none';
}

/** Zuul keeps url routes out of Hystrix, so a limit meant for services must not start cutting them off. */
export function sparingUrls(key: 'timeout' | 'maxConcurrent'): Translation {
  return { implies: () => ({ [`urlDefaults.breaker.${key}`]: 'none' }) };
}

function rulesFor(command: string, section: string): Rule[] {
  const isDefault = command === 'default';
  const key = (name: string) => `hystrix.command.${command}.${name}`;
  const short = (name: string) => `${section}.breaker.${name}`;
  const spare = (name: 'timeout' | 'maxConcurrent') => (isDefault ? sparingUrls(name) : {});
  return [
    honoured(key(TIMEOUT), short('timeout'), { convert: timeoutOf, ...spare('timeout') }),
    honoured(key(TIMEOUT_ENABLED), undefined, {
      implies: (context) => ({ [short('timeout')]: timeoutOf(context) }),
    }),
    honoured(key('circuitBreaker.enabled'), short('enabled')),
    honoured(key('circuitBreaker.forceOpen'), short('force'), { convert: forceOf }),
    honoured(key('circuitBreaker.forceClosed'), short('force'), { convert: forceOf }),
    honoured(key('circuitBreaker.requestVolumeThreshold'), short('volume')),
    honoured(key('circuitBreaker.errorThresholdPercentage'), short('errorRate')),
    honoured(key('circuitBreaker.sleepWindowInMilliseconds'), short('sleep')),
    honoured(key('metrics.rollingStats.timeInMilliseconds'), short('window')),
    honoured(key('execution.isolation.semaphore.maxConcurrentRequests'), short('maxConcurrent'), {
      unless: () =>
        isDefault && {
          verdict: 'no-meaning',
          note: 'Zuul ignores it too; zuul.semaphore.maxSemaphores sets the cap',
        },
    }),
  ];
}

const ofCommands = (...names: string[]) => names.map((name) => `hystrix.command.{service}.${name}`);

export const hystrixRules: Rule[] = [
  ...rulesFor('default', 'serviceDefaults'),
  ...rulesFor('{service}', 'services.{service}'),
  ...noMeaning(
    'there are no threads',
    'hystrix.threadpool.**',
    'hystrix.shareSecurityContext',
    ...ofCommands('execution.isolation.strategy', 'execution.isolation.thread.**', 'fallback.isolation.**'),
  ),
  ...noMeaning(
    'the window has ten buckets, and its counts are always current',
    'hystrix.metrics.**',
    ...ofCommands('metrics.**'),
  ),
  ...noMeaning(
    'calls are not cached or recorded',
    ...ofCommands('requestCache.enabled', 'requestLog.enabled'),
  ),
  ...unsupported('a fallback is on wherever it is configured', ...ofCommands('fallback.enabled')),
  ...unsupported('Hystrix is not used, and this key has no counterpart', 'hystrix.**'),
];
