import { z } from 'zod';
import { headerName } from '../../config/sections/http-values.ts';
import { oneKeyOf } from '../../config/sections/route-rules.ts';
import { list, matching } from '../../config/sections/values.ts';

const origin = matching(
  'an origin such as http://orders:8080 or https://*.example.com',
  /^https?:\/\/(?:[\w.*-]*\*[\w-]*(?:\.[a-z][\w-]*)+|[\w.-]+|\[[\da-f:]+\])(?::\d+)?$/i,
);

export const settings = z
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
