import { unsupported, type Rule } from './rule.ts';

export const eurekaServerRules: Rule[] = unsupported(
  'the built-in registry is set up under registry',
  'eureka.server.**',
);
