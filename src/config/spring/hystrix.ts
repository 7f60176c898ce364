import { noMeaning, unsupported, type Rule } from './rule.ts';

export const hystrixRules: Rule[] = [
  ...noMeaning(
    'there are no threads',
    'hystrix.threadpool.**',
    'hystrix.shareSecurityContext',
    'hystrix.command.{service}.execution.isolation.strategy',
    'hystrix.command.{service}.execution.isolation.thread.interruptOnTimeout',
  ),
  ...unsupported('there is no breaker; a call is limited by ribbon.ReadTimeout', 'hystrix.**'),
];
