import { z } from 'zod';
import { headerName } from '../../config/sections/http-values.ts';
import { oneKeyOf } from '../../config/sections/route-rules.ts';
import { list, matching } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';

const origin = matching(
  'an origin such as http://orders:8080 or https://*.example.com',
  /^https?:\/\/(?:[\w.*-]*\*[\w-]*(?:\.[a-z][\w-]*)+|[\w.-]+|\[[\da-f:]+\])(?::\d+)?$/i,
);

const settings = z
  .object({
    header: headerName
      .optional()
      .describe("The header that holds the whole URL. A request without it goes to the route's own target."),
    template: matching('an http(s) URL', /^https?:\/\/\S+$/i)
      .optional()
      .describe("The whole URL. {name} is a variable of the route's path or host."),
    origins: list(origin)
      .prefault([])
      .describe(
        'The origins that the URL may have; any other gets 403. A * needs a fixed domain after it. A client can reach every path of these, whatever guards other routes to them have.',
      ),
  })
  .refine(...oneKeyOf('header', 'template'));

export type UrlFrom = z.output<typeof settings>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    urlFrom?: UrlFrom;
  }
}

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
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
