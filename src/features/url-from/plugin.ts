import { parseHttpUrl } from '../../config/sections/http-values.ts';
import { pathOf } from '../../gateway/guards/routed-request.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import { isAnswered, type RequestContext } from '../../gateway/request/exchange.ts';
import { hostVariables } from '../../gateway/routing/further-conditions.ts';
import { encodeVariable, fill, variablesReader } from '../../gateway/routing/path-steps.ts';
import { matchesWildcard } from '../../gateway/routing/wildcard.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { UrlFrom } from './keys.ts';

export function setup(): FeatureHooks<UrlFrom> {
  return {
    filters({ header, template = '', origins }, route) {
      const read = variablesReader(route.pattern.text);
      const allowed = origins.map((origin) =>
        origin.toLowerCase().replace(/^(http:.*):80$|^(https:.*):443$/, '$1$2'),
      );

      function chosenBy(ctx: RequestContext): string {
        if (header) return ctx.get(header);
        const ofHost = hostVariables(route.config.match?.all ?? [], ctx.req.headers);
        return fill(template, { ...ofHost, ...read(pathOf(ctx)) }, encodeVariable);
      }

      function run(ctx: RequestContext): void {
        const chosen = ctx.route?.config === route.config && !isAnswered(ctx) && chosenBy(ctx);
        if (!chosen) return;
        const url = parseHttpUrl(chosen);
        if (!url || url.username || !allowed.some((origin) => matchesWildcard(origin, url.origin)))
          throw new HttpError(403, 'This route does not lead to that origin');
        Object.assign(ctx.upstream, { url: url.origin, path: url.pathname, search: url.search });
      }

      // Before any filter that answers or calls an origin.
      return [{ name: 'UrlFromFilter', type: 'route', order: 0, run }];
    },
  };
}
