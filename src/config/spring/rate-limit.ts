import { unsupported, type Rule } from './rule.ts';

export const rateLimitRules: Rule[] = unsupported('requests are not limited', 'zuul.ratelimit.**');
