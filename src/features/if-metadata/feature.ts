import { z } from 'zod';
import { text } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';

const wanted = z.array(
  z.object({
    name: text.describe("A name in an instance's metadata."),
    value: text.describe('Its value, which may hold *.'),
  }),
);

export type IfMetadata = z.output<typeof wanted>;

declare module '../../config/model.ts' {
  interface RouteConfig {
    ifMetadata?: IfMetadata;
  }
}

export const ifMetadata: Feature<IfMetadata> = {
  name: 'ifMetadata',
  keys: () => ({
    route: {
      ifMetadata: wanted
        .optional()
        .describe(
          'The route answers 404 unless an instance of its service is up and has all of this metadata. With an empty list, any instance will do.',
        ),
    },
  }),
  settingsOf: (route) => route.ifMetadata,
  describe({ hops: [{ route }] }) {
    const names = route.ifMetadata?.map(({ name }) => name).join(', ');
    return names
      ? { label: 'Needs', text: `an instance with the right ${names} in its metadata` }
      : undefined;
  },
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
