import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { type Configuration, directivesIn, isInclude, patternOf } from './configuration.ts';
import { filesMatching, statsOf } from './disk.ts';
import { isGlob } from './glob.ts';
import { LIMITS } from './limits.ts';
import { isContent, uncarriedPaths } from './needed-files.ts';
import { parse } from './parse.ts';
import { certificateNameOf, isImported, isOutside, pathInTree } from './paths.ts';
import { SourceFolder } from './source-folder.ts';
import { surveyFolder } from './spare-files.ts';

/**
 * The places that a configuration's absolute includes and links call their own, the likeliest first. That is
 * where it lies, unless it is a copy: a checkout of /etc/nginx still says `include /etc/nginx/conf.d/*.conf`,
 * and means its own.
 */
export function findRoots(folder: string, realFolder: string, main: string): [string, ...string[]] {
  const rootOf = (path: string, link?: string) =>
    [folder, realFolder].find((root) => !isOutside(pathInTree(path, root))) ??
    copiedFrom(path, folder, main, link)[0];
  const ofIncludes = absoluteIncludes(folder, main).flatMap((pattern) => rootOf(pattern) ?? []);
  const ofLinks = absoluteLinks(folder).flatMap(({ link, target }) => rootOf(target, link) ?? []);
  const own = ofIncludes.find((root) => root === folder || root === realFolder);
  return [own ?? ofIncludes[0] ?? ofLinks[0] ?? folder, ...new Set(ofLinks)];
}

/** Whether a configuration could be a copy from `root`: nothing ties it to the `folders` in which it lies. */
export function mayComeFrom(
  root: string,
  configuration: Configuration,
  folders: [string, ...string[]],
): boolean {
  const isUnder = (path: string, folder: string) => path.startsWith(posix.join(folder, '/'));
  const includes = [...configuration.includes.keys()];
  const namesFolder = [...configuration.all(), ...includes].some(({ args }) =>
    args.some((arg) => folders.some((folder) => isUnder(arg, folder))),
  );
  // Had the folder a copy of what is included from there, that would have told its root.
  const includesFromRoot = includes.some((include) => isUnder(patternOf(include), root));
  const needsLocalFile = uncarriedPaths(configuration).some((needed) => {
    const pattern = needed.path.replace(/\$\{?\w+\}?/g, '*');
    if (isContent(needed) || pattern.startsWith('/') || isImported(needed.directive.name, needed.path))
      return false;
    return !certificateNameOf(pattern) && filesMatching(folders[0], pattern).length > 0;
  });
  return !namesFolder && !includesFromRoot && !needsLocalFile;
}

/** The folders above `pattern` that `folder` could be a copy of, the highest first. */
function copiedFrom(pattern: string, folder: string, main: string, link?: string): string[] {
  if (filesMatching(folder, pathInTree(pattern, undefined)).length > 0) return [];
  const existsAsWritten = filesMatching(folder, pattern).length > 0;
  const names = pattern.split('/');
  return names.flatMap((name, depth) => {
    const root = names.slice(0, depth).join('/');
    if (depth < 2 || isGlob(`${root}/${name}`)) return [];
    const rest = names.slice(depth).join('/');
    const copies = filesMatching(folder, rest);
    // Its folder counts by itself, as it may be empty or hold only links that lead nowhere here.
    const hasFolder = rest.includes('/') && statsOf(join(folder, posix.dirname(rest)))?.isDirectory();
    if ((copies.length === 0 && !hasFolder) || copies.includes(main) || rest === link) return [];
    // A file that does exist is meant as written, unless it lies in another copy of this configuration.
    const isOtherCopy = statsOf(join(root, main)) !== undefined;
    if (existsAsWritten) return isOtherCopy ? [root] : [];
    return copies.length > 0 || isOtherCopy || hasEntries(folder, rest) ? [root] : [];
  });
}

function hasEntries(folder: string, pattern: string): boolean {
  return new SourceFolder(folder, []).matching(pattern).length > 0;
}

function absoluteLinks(folder: string): { link: string; target: string }[] {
  const source = new SourceFolder(folder, []);
  return surveyFolder(folder, []).entries.flatMap((link) => {
    const target = source.linkAt(link);
    return target?.startsWith('/') ? [{ link, target: posix.normalize(target) }] : [];
  });
}

/** Those of the main file, and of the files that it reaches by relative paths. */
function absoluteIncludes(folder: string, main: string): string[] {
  const files = new Set([main]);
  const patterns = new Set<string>();
  for (const file of files) {
    for (const pattern of includesOf(folder, file)) {
      if (patterns.has(pattern) || files.size > LIMITS.files) continue;
      patterns.add(pattern);
      if (!pattern.startsWith('/')) for (const path of filesMatching(folder, pattern)) files.add(path);
    }
  }
  return [...patterns].filter((pattern) => pattern.startsWith('/'));
}

function includesOf(folder: string, file: string): string[] {
  const path = join(folder, file);
  if ((statsOf(path)?.size ?? 0) > LIMITS.fileBytes) return [];
  try {
    const bytes = readFileSync(path);
    const includes = bytes.includes('include') ? directivesIn(parse(bytes)).filter(isInclude) : [];
    return includes.map((include) => posix.normalize(patternOf(include)));
  } catch {
    // The import meets the same fault next, and reports it with its place.
    return [];
  }
}
