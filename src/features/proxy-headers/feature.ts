import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { settings } from './keys.ts';

export const proxyHeaders: Feature = {
  name: 'proxyHeaders',
  keys: () => ({
    routing: {
      proxyHeaders: settings.optional().describe('More rules for Forwarded and X-Forwarded headers.'),
    },
  }),
  isUsed: ({ routing }) => routing.proxyHeaders !== undefined,
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
