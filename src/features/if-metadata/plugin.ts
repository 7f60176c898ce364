import type { Instance } from '../../discovery/instance.ts';
import { NO_ROUTE } from '../../gateway/explain/explain.ts';
import type { FeatureHooks, FeatureHost } from '../../gateway/plugins/feature.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { matchesWildcard } from '../../gateway/routing/wildcard.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { IfMetadata } from './keys.ts';

export function setup(host: FeatureHost): FeatureHooks<IfMetadata> {
  return {
    filters(wanted, { config, serviceId = '' }) {
      const fits = ({ status, metadata }: Instance) =>
        status === 'UP' &&
        wanted.every(
          ({ name, value }) => Object.hasOwn(metadata, name) && matchesWildcard(value, metadata[name] ?? ''),
        );
      const run = (ctx: RequestContext) => {
        if (ctx.route?.config === config && !host.instances(serviceId).some(fits))
          throw new HttpError(404, NO_ROUTE);
      };
      // Before the guards, whose answers would tell that the service exists.
      return [{ name: 'IfMetadataFilter', type: 'pre', order: 5.02, run }];
    },
  };
}
