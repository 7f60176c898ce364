import { parseFlag } from '../property.ts';
import { honoured, noMeaning, unsupported, type Rule } from './rule.ts';

const OPEN =
  'an endpoint is open if management.endpoints.web.exposure.include names it, and needs a token if not';

export const managementRules: Rule[] = [
  honoured('management.endpoints.web.basePath', 'actuator.basePath'),
  honoured('management.contextPath', 'actuator.basePath'),
  honoured('management.endpoints.web.exposure.include', 'actuator.include'),
  honoured('management.endpoints.web.exposure.exclude', 'actuator.exclude'),
  honoured('management.endpoint.health.showDetails', 'actuator.healthDetails', {
    convert: ({ text }) => text.trim().toLowerCase() === 'always',
  }),
  ...unsupported(
    "the endpoints are served on the gateway's own port",
    'management.server.**',
    'management.port',
    'management.address',
  ),
  honoured('management.security.enabled', undefined, {
    unless: ({ text }) => ({ verdict: parseFlag(text) === false ? 'no-meaning' : 'unsupported', note: OPEN }),
  }),
  ...unsupported(
    OPEN,
    'management.security.**',
    'management.endpoints.enabledByDefault',
    'management.endpoint.{endpoint}.enabled',
  ),
  ...unsupported('endpoints keep their own paths and headers', 'management.endpoints.web.**'),
  ...noMeaning("it sets up a part of Spring's actuator that is not here", 'management.**'),
];
