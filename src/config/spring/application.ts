import { honoured, ignored, unsupported, type Rule } from './rule.ts';

export const applicationRules: Rule[] = [
  honoured('spring.application.name', 'name'),
  honoured('spring.profiles.**'),
  honoured('spring.config.activate.onProfile'),
  ...unsupported(
    'Spring Security does not run here, so this guards nothing',
    'spring.security.**',
    'security.**',
  ),
  ...unsupported('routes go under zuul.routes; these are not read', 'spring.cloud.gateway.**'),
  ...ignored('spring.**', 'logging.**', 'feign.**', 'endpoints.**', 'debug', 'trace'),
];
