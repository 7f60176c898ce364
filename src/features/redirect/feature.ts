import { z } from 'zod';
import { parseHttpUrl } from '../../config/sections/http-values.ts';
import { flag, trimmed } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import type { Redirect } from './location.ts';

const STATUSES = [301, 302, 303, 307, 308];

/** No variable may stand before the path, or a client could choose the host. */
function parseDestination(value: string): string | undefined {
  if (/[\p{Cc}\\]/u.test(value)) return undefined;
  if (value.startsWith('/')) return value.startsWith('//') ? undefined : value;
  const origin = /^https?:\/\/[^/?#{}@]+(?=[/?#]|$)/i.exec(value)?.[0];
  const url = origin === undefined ? undefined : parseHttpUrl(origin);
  return url && url.origin + value.slice(origin?.length);
}

const to = trimmed(
  'a path such as /new/{id}, or an http(s) URL with no variable in its host',
  parseDestination,
);

const fields = z.object({
  to: to.describe(
    "A path or an http(s) URL. {name} stands for that variable of the route's path, percent-encoded, and cannot be in the host. No prefix or context path is added.",
  ),
  status: trimmed(`one of ${STATUSES.join(', ')}`, (value) => STATUSES.find((each) => `${each}` === value), [
    { enum: STATUSES },
  ])
    .prefault(302)
    .describe('The status of the redirect.'),
  keepPath: flag
    .prefault(true)
    .describe("Add what a last /** of the route's path matched, if the path has no other **."),
  keepQuery: flag.prefault(true).describe("Add the request's query, after any that to has."),
});

declare module '../../config/model.ts' {
  interface RouteConfig {
    redirect?: Redirect;
  }
}

export const redirect: Feature<Redirect> = {
  name: 'redirect',
  keys: () => ({
    route: {
      redirect: z
        .union([fields, to.transform((given) => fields.parse({ to: given }))])
        .optional()
        .describe('A redirect, in place of a service or a URL.'),
    },
  }),
  target: 'redirect',
  settingsOf: (route) => route.redirect,
  describe({ hops }) {
    const { redirect } = hops.at(-1)?.route ?? {};
    // Its query may hold a secret.
    const to = redirect?.to.replace(/\?.*/s, '');
    return redirect && { label: 'Redirect', text: `to ${to}, with the status ${redirect.status}` };
  },
  springFilters: (route) => (route.redirect ? ['RedirectTo'] : []),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
