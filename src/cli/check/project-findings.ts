// What lies beside a Spring file, and that its keys do not show.
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { profilesOf, readVariants } from '../../config/convert/variants.ts';
import type { LoadedConfig } from '../../config/load.ts';
import type { Problem } from '../../config/problem.ts';
import { projectOf } from './java/findings.ts';

/** The folders that Spring Boot serves from the class path. */
const PAGE_FOLDERS = ['static', 'public', 'resources', 'META-INF/resources'];

/** Spring served these folders without any key, so nothing else tells that their pages are gone. */
export async function unservedPages({ files: [file = ''], config, role }: LoadedConfig): Promise<Problem[]> {
  const isInProject = /^(application|bootstrap)\./.test(basename(file));
  if (!isInProject || role !== 'gateway' || config.routes.some((route) => route.static)) return [];
  const classPath = dirname(file).replace(/[\\/]config$/, '');
  const problems = [];
  for (const folder of PAGE_FOLDERS.map((name) => join(classPath, name))) {
    const names = await readdir(folder).catch(() => []);
    if (names.every((name) => name.startsWith('.'))) continue;
    const route = `routes.site: { path: /**, static: ${relative(dirname(file), folder)} }`;
    const message = `Spring served the pages in this folder. To serve them, add this line:\n  ${route}`;
    problems.push({ place: { file: folder, line: 0 }, message });
  }
  return problems;
}

/** Ported filters are easily put at the project's root, where the gateway would serve without them. */
export async function unloadedFilters(file: string, filtersFolder: string): Promise<Problem[]> {
  const project = projectOf(file);
  if (project === undefined || existsSync(filtersFolder)) return [];
  const folder = join(project, 'filters');
  const names = await readdir(folder).catch(() => []);
  if (!names.some((name) => /\.[cm]?[jt]s$/.test(name))) return [];
  const [found, expected] = [relative('', folder) || '.', relative('', filtersFolder)];
  const message = `these filters are not loaded. Add --filters ${found} to each command, or move them to ${expected}`;
  return [{ place: { file: folder, line: 0 }, message }];
}

/** A profile that is off may hold all the routes, or the password. */
export async function otherProfilesNote({ files: [file = ''], profiles, role }: LoadedConfig) {
  // A fault in such a profile's file is not this run's.
  const named = await readVariants(file).then(profilesOf, () => []);
  const off = named.filter((name) => name !== 'default' && !profiles.includes(name)).sort();
  const flag = role === 'gateway' ? '--profiles' : `--${role}-profiles`;
  return off.length > 0 ? `these profiles are off, and ${flag} checks them: ${off.join(', ')}` : undefined;
}
