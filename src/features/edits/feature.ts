import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { protectingPart } from './guard.ts';
import { type Edits, keys } from './keys.ts';
import { springFiltersOf } from './spring-filters.ts';

export const edits: Feature<Edits> = {
  name: 'edits',
  keys,
  settingsOf: (route) => route.edits,
  guardOf: ({ edits }) =>
    edits && Object.values(protectingPart(edits)).some((steps) => steps.length > 0)
      ? { checks: 'usage', isOwn: true }
      : undefined,
  describe({ hops }) {
    // Values may be secrets, so only what is changed is named.
    const text = hops
      .flatMap(({ route }) => Object.entries(route.edits ?? {}))
      .flatMap(([part, steps]) => (steps.length > 0 ? `${part} (${steps.length})` : []))
      .join(', ');
    return text ? { label: 'Edits', text } : undefined;
  },
  springFilters: (route) => springFiltersOf(route.edits),
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
