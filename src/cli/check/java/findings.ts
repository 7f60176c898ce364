// Names the classes of a Spring project that must be ported, where its sources lie beside its file.
import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { LoadedConfig } from '../../../config/load.ts';
import type { Problem } from '../../../config/problem.ts';
import type { Role } from '../../../config/spring/rule.ts';
import { codeOf } from '../../../runtime/errors.ts';
import { REFUSES, type Sign, SIGNS } from './signs.ts';
import { classesIn, type JavaClass } from './source.ts';

const LANGUAGES = ['java', 'kotlin', 'groovy'];
const MAX_FILES = 5000;
const MAX_FILE_BYTES = 1024 * 1024;
/** Where a project keeps its application.yml, before and after a build. */
const IN_PROJECT =
  /([\\/](src[\\/]main[\\/]resources|target[\\/]classes|build[\\/]resources[\\/]main))?([\\/]config)?$/;

type Found = JavaClass & { file: string };

/** The root of the Maven or Gradle project that a configuration file lies in. */
export function projectOf(file: string): string | undefined {
  return [dirname(file), dirname(file).replace(IN_PROJECT, '')].find((one) =>
    existsSync(join(one, 'src/main')),
  );
}

export async function javaFindings(files: Pick<LoadedConfig, 'files' | 'role'>[]): Promise<Problem[]> {
  const problems: Problem[] = [];
  const seen = new Set<string>();
  for (const {
    files: [file = ''],
    role,
  } of files) {
    const project = projectOf(file);
    if (project === undefined || seen.has(project)) continue;
    seen.add(project);
    const classes = await readClasses(project, problems);
    problems.push(...describe(classes, role));
  }
  return problems;
}

async function readClasses(project: string, problems: Problem[]): Promise<Found[]> {
  const unread = (file: string, why: string) => {
    problems.push({ place: { file, line: 0 }, message: `not searched for classes to port: ${why}` });
    return [];
  };
  const classes: Found[] = [];
  for (const folder of LANGUAGES.map((language) => join(project, 'src/main', language)).filter(existsSync)) {
    const entries = await readdir(folder, { recursive: true, withFileTypes: true }).catch((error: unknown) =>
      unread(folder, `it cannot be read (${codeOf(error)})`),
    );
    const files = entries
      .filter((entry) => entry.isFile() && /\.(java|kt|groovy)$/.test(entry.name))
      .map(({ parentPath, name }) => join(parentPath, name))
      .sort();
    if (files.length > MAX_FILES) unread(folder, `the files after the first ${MAX_FILES}`);
    for (const file of files.slice(0, MAX_FILES)) {
      try {
        if ((await stat(file)).size > MAX_FILE_BYTES) unread(file, 'it is larger than 1 MB');
        else classes.push(...classesIn(await readFile(file, 'utf8')).map((one) => ({ ...one, file })));
      } catch (error) {
        unread(file, `it cannot be read (${codeOf(error)})`);
      }
    }
  }
  return classes;
}

function describe(classes: Found[], role: Role): Problem[] {
  const byName = new Map(classes.map((one) => [one.name, one]));
  const extended = new Set(classes.flatMap(({ supertypes }) => supertypes));
  return classes.flatMap((found) => {
    // Its subclasses are what runs.
    if (found.isAbstract && extended.has(found.name)) return [];
    const supertypes = new Set(found.supertypes);
    // A set's iterator also visits what is added on the way.
    for (const name of supertypes)
      for (const more of byName.get(name)?.supertypes ?? []) supertypes.add(more);
    const code = [found, ...[...supertypes].flatMap((name) => byName.get(name) ?? [])]
      .map((one) => one.code)
      .join('\n');

    const fits = (sign: Sign) =>
      sign.instead[role] && (sign.supertypes?.some((name) => supertypes.has(name)) || sign.code?.test(code));
    const signs = SIGNS.filter(fits).filter(({ isLastResort }, index) => !isLastResort || index === 0);
    return signs.map(({ does, instead, isSecurity, canRefuse }) => ({
      place: { file: found.file, line: found.line },
      message: `the class ${found.name} ${does}, and does not run here; ${instead[role]}`,
      isSecurity: isSecurity ?? (canRefuse && REFUSES.test(code)),
    }));
  });
}
