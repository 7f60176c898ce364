import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { type IfMetadata, wanted } from './keys.ts';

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
