import { messageOf } from '../../runtime/errors.ts';
import type { PluginReport } from '../observe/live-state.ts';
import type { RouteTable } from '../routing/route-table.ts';
import { endpointsBaseOf } from './endpoints.ts';
import type { RouteChains } from './route-chains.ts';
import type { Running } from './running-plugins.ts';

const MAX_DESCRIPTION = 1000;

/** What only a process that has set the plugins up can tell of them. */
export function reportPlugins(
  running: readonly Running[],
  table: RouteTable,
  chains: RouteChains,
): PluginReport[] {
  return running.map(({ use, runner }) => {
    const entries = runner.hooks ? table.routes().flatMap((route) => chains.entriesOf(route, runner)) : [];
    const filters = entries.map(({ name, type, order, builtIn, disabled }) => ({
      name,
      type,
      order,
      builtIn,
      disabled,
    }));
    const descriptions = new Map<string, string>();
    for (const settings of [use.top, ...table.config.routes.map((route) => use.settingsOf(route))]) {
      if (!settings || !runner.hooks?.describe || descriptions.has(settings.key)) continue;
      try {
        descriptions.set(
          settings.key,
          String(runner.hooks.describe(settings.value)).slice(0, MAX_DESCRIPTION),
        );
      } catch (error) {
        descriptions.set(settings.key, `describe() failed: ${messageOf(error)}`);
      }
    }
    const distinct = new Map(filters.map((filter) => [JSON.stringify(filter), filter]));
    return {
      name: use.name,
      fault: runner.fault,
      filters: [...distinct.values()],
      descriptions,
      endpointsAt: endpointsBaseOf(runner),
    };
  });
}
