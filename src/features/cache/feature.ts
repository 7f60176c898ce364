import type { PlacedConfig } from '../../config/build.ts';
import type { RouteConfig } from '../../config/model.ts';
import { FORWARD } from '../../gateway/http/url-target.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { type CacheSettings, keys } from './keys.ts';

export const cache: Feature<CacheSettings> = {
  name: 'cache',
  keys,
  settingsOf,
  describe({ hops }) {
    const settings = settingsOf((hops.at(-1) ?? hops[0]).route);
    const ttl = settings?.ttl ? `, or else for ${settings.ttl / 1000}s` : '';
    return settings && { label: 'Cache', text: `as the origin allows${ttl}` };
  },
  warnings,
  springFilters: (route) => (route.cache ? ['LocalResponseCache'] : []),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};

/** On a `forward:` route, a hit would skip the guards of the route that it leads to. */
function settingsOf({ cache, answeredBy, url }: RouteConfig): CacheSettings | undefined {
  return cache && !answeredBy && !url?.startsWith(FORWARD) ? cache : undefined;
}

function warnings({ config, routeKeys, routePlaces }: PlacedConfig) {
  const message = 'has no effect, as only a route that calls a service or an http(s) URL is cached';
  return config.routes.flatMap((route, index) =>
    route.cache && !settingsOf(route)
      ? [{ key: `routes.${routeKeys[index]}.cache`, place: routePlaces[index], message }]
      : [],
  );
}
