import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { settings, type UrlFrom } from './keys.ts';

export const urlFrom: Feature<UrlFrom> = {
  name: 'urlFrom',
  keys: () => ({
    route: {
      urlFrom: settings.optional().describe('Lets each request choose its URL, among listed origins.'),
    },
  }),
  settingsOf: (route) => route.urlFrom,
  describe({ hops }) {
    const given = hops.at(-1)?.route.urlFrom;
    return given && { label: 'URL from', text: given.header ? `the header ${given.header}` : 'a template' };
  },
  warnings: ({ config, routePlaces }) =>
    config.routes.flatMap(({ id, urlFrom: given }, index) =>
      given?.origins.length === 0
        ? {
            place: routePlaces[index],
            message: `the route "${id}" lets a client choose the origin, and answers 403 to each choice until routes.${id}.urlFrom.origins lists it`,
          }
        : [],
    ),
  springFilters: (route) => (route.urlFrom ? ['SetRequestUri'] : []),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
