import { dirname, join, relative, resolve } from 'node:path';
import type { LoadedConfig } from '../../config/load.ts';
import { formatProblem, type Problem } from '../../config/problem.ts';
import { defineFilter } from '../../gateway/filter.ts';
import { PluginLoader } from '../../gateway/plugins/loader.ts';
import { unreachableRoutes } from '../../gateway/routing/unreachable.ts';
import { type ConfigOptions, ConfigReader } from '../config-reader.ts';

/** Loads all that `start` would, and serves nothing. Errors are thrown; warnings are printed. */
export async function check(options: ConfigOptions & { filters?: string }): Promise<void> {
  const reader = new ConfigReader(options);
  const loaded = await reader.load();
  const warnings = [...loaded.warnings, ...routeWarnings(loaded)];
  for (const warning of warnings) console.log(`warning: ${formatProblem(warning)}`);
  const folder = resolve(options.filters ?? join(dirname(reader.file), 'filters'));
  const { filters } = await new PluginLoader({ defineFilter }).load(folder);
  const counts = [
    count(loaded.config.routes.length, 'route'),
    count(filters.length, 'filter'),
    count(warnings.length, 'warning'),
  ];
  console.log(`${relative('', reader.file)} is valid: ${counts.join(', ')}`);
}

function routeWarnings({ config, routePlaces }: LoadedConfig): Problem[] {
  return unreachableRoutes(config).map(({ route, reason }) => ({
    place: routePlaces[config.routes.indexOf(route)],
    message: `route "${route.id}" (${route.path}) can never match: ${reason}`,
  }));
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
