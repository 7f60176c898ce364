import { integer, list, matching } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { RouteTable } from '../../gateway/routing/route-table.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { isAnsweredAt } from './target.ts';

declare module '../../config/model.ts' {
  interface RouteConfig {
    fallbackPath?: string;
    fallbackStatuses?: number[];
  }
}

export const fallbackPath: Feature<string> = {
  name: 'fallbackPath',
  keys: () => ({
    route: {
      fallbackPath: matching('a path such as /fallback', /^\/[^\s?#]*$/)
        .optional()
        .describe(
          "When the call fails, the route of this path answers. {name} is a variable of the route's path. That route gets the request's body if its Content-Length is within retry.maxBodySize.",
        ),
      fallbackStatuses: list(integer(200, 599, 'a status'))
        .optional()
        .describe("An origin's answer with one of these statuses is replaced by that of fallbackPath too."),
    },
  }),
  settingsOf: (route) => route.fallbackPath,
  describe({ hops: [{ route }] }) {
    return route.fallbackPath ? { label: 'Fallback path', text: route.fallbackPath } : undefined;
  },
  warnings({ config, routePlaces }) {
    const paths = new Set(config.routes.flatMap((route) => route.fallbackPath ?? []));
    if (paths.size === 0) return [];
    const table = new RouteTable(config, () => []);
    return [...paths]
      .filter((path) => !isAnsweredAt(table, path, { method: 'GET', headers: {}, query: '' }))
      .map((path) => ({
        place: routePlaces[config.routes.findIndex((route) => route.fallbackPath === path)],
        message: `no route has the fallback path ${path}, so a failed call gets 502, 503 or 504; add one, with respond`,
      }));
  },
  springFilters: ({ fallbackPath: path }) => (path ? [`CircuitBreaker fallback = forward:${path}`] : []),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
