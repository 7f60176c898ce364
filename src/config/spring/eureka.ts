import type { PropertyIndex } from '../property.ts';
import { honoured, unsupported, type Rule } from './rule.ts';

const DEFAULT_ZONE = 'eureka.client.serviceUrl.defaultZone';

/** Whether the file points at a registry of its own. */
export function namesRegistry(properties: PropertyIndex): boolean {
  return Boolean(properties.text(DEFAULT_ZONE)) && properties.flag('eureka.client.enabled') !== false;
}

export const eurekaRules: Rule[] = [
  honoured(DEFAULT_ZONE, undefined, {
    implies: ({ properties, hasSection }): Record<string, boolean> =>
      namesRegistry(properties) && !hasSection('registry') ? { 'registry.enabled': false } : {},
  }),
  honoured('eureka.client.enabled'),
  ...unsupported('the gateway is not a client of another registry', 'eureka.instance.**', 'eureka.client.**'),
];
