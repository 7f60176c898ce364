import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { type ConfigOptions, ConfigReader, ONLY_LOCAL } from '../../app/config-reader.ts';
import { FEATURES } from '../../app/features.ts';
import { offlineEngine } from '../../app/offline.ts';
import { parseKey } from '../../config/key.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { formatProblem, type Problem } from '../../config/problem.ts';
import { defaultWarnings } from '../../config/spring/defaults.ts';
import type { KeyVerdict } from '../../config/verdicts.ts';
import { countOf } from '../../runtime/count.ts';
import { createLogger } from '../../runtime/log.ts';
import { earlyFilterNotes } from '../check/early-filters.ts';
import { javaFindings } from '../check/java/findings.ts';
import { keyReport } from '../check/key-report.ts';
import { listenerNotes } from '../check/listener-notes.ts';
import { otherProfilesNote, unloadedFilters, unservedPages } from '../check/project-findings.ts';
import { routeFindings } from '../check/route-findings.ts';
import { startFindings } from '../check/start-findings.ts';

/** Loads all that `start` would, and serves nothing. Errors are thrown; warnings are printed. */
export async function check(options: ConfigOptions): Promise<void> {
  const reader = new ConfigReader(options);
  const estate = await reader.estate();
  const own =
    estate && (await (await import('../../app/estate/own-repository.ts')).readOwnRepository(reader, estate));
  const loaded = await reader.load(own?.remote);
  const servers = [estate?.eureka, estate?.configServer].flatMap((file) => file ?? []);
  const springFiles = [loaded, ...servers].filter(({ isSpringFile }) => isSpringFile);
  const engine = offlineEngine({
    filtersFolder: reader.filtersFolder,
    carriesRequests: false,
    log: createLogger('warn'),
  });
  const building = engine.builder.build(loaded);
  // Its error is thrown below, after the report.
  const foreignPlugins = (await building.catch(() => undefined))?.foreignPlugins ?? [];
  for (const file of springFiles) {
    if (estate) console.log(`== ${relative('', file.files[0] ?? '')}`);
    console.log(keyReport(file === loaded ? withoutForeign(file, foreignPlugins) : file));
    const note = await otherProfilesNote(file);
    if (note) console.log(`note: ${note}\n`);
  }
  for (const note of listenerNotes(loaded.config)) console.log(`note: ${note}`);
  const findings = routeFindings(loaded);
  for (const finding of findings) if (finding.isNote) console.log(`note: ${formatProblem(finding)}`);
  const warnings: Problem[] = [
    ...defaultWarnings(loaded),
    ...findings.filter(({ isNote }) => !isNote),
    ...FEATURES.flatMap((feature) => feature.warnings?.(loaded) ?? []),
    ...(await startFindings(loaded, reader.file, options)),
    // With the servers' files, it is known why the config server's keys are missing.
    ...loaded.warnings.filter(({ message }) => !own || message !== ONLY_LOCAL),
    ...(own?.notes ?? []).map((message) => ({ message })),
    ...(await unservedPages(loaded)),
    ...(await javaFindings(springFiles)),
    ...(await unloadedFilters(reader.file, reader.filtersFolder)),
  ];
  // The loud ones come last, where they are seen.
  warnings.sort((a, b) => Number(a.isSecurity ?? false) - Number(b.isSecurity ?? false));
  for (const warning of warnings) console.log(`warning: ${formatProblem(warning)}`);
  const { snapshot, warnings: ofPlugins } = await building;
  for (const warning of ofPlugins) console.log(`warning: ${formatProblem(warning)}`);
  for (const note of earlyFilterNotes(snapshot.chains.common.entries)) console.log(`note: ${note}`);
  const filters = snapshot.chains.common.entries.filter(({ builtIn }) => !builtIn);
  const plugins = snapshot.uses.filter(({ isBuiltIn }) => !isBuiltIn);
  const counts = [
    countOf(loaded.config.routes.length, 'route'),
    countOf(filters.length, 'filter'),
    ...(plugins.length > 0 ? [countOf(plugins.length, 'plugin')] : []),
    countOf(warnings.length + ofPlugins.length, 'warning'),
  ];
  const files = [...(existsSync(reader.file) ? [loaded] : []), ...servers].map(({ files }) =>
    relative('', files[0] ?? ''),
  );
  console.log(
    `${files[0]} is valid${files.length > 1 ? `, with ${files.slice(1).join(' and ')}` : ''}: ${counts.join(', ')}`,
  );
}

/** Only once the plugins are loaded is it known which keys under `plugins` are the application's own. */
function withoutForeign(loaded: LoadedConfig, names: string[]): LoadedConfig {
  const verdicts = loaded.verdicts.map((verdict): KeyVerdict => {
    const [section, name] = parseKey(verdict.shortKey ?? '');
    if (section !== 'plugins' || !names.includes(String(name))) return verdict;
    return { key: verdict.key, place: verdict.place, verdict: 'ignored', note: 'no plugin has this name' };
  });
  return { ...loaded, verdicts };
}
