import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { directivesIn, isInclude, patternOf } from './configuration.ts';
import { filesMatching, statsOf } from './disk.ts';
import { isGlob } from './glob.ts';
import { LIMITS } from './limits.ts';
import { parse } from './parse.ts';
import { isOutside, pathInTree } from './paths.ts';

/**
 * The folder that a configuration's absolute includes call their own. That is where it lies, unless it
 * is a copy: a checkout of /etc/nginx still says `include /etc/nginx/conf.d/*.conf`, and means its own.
 */
export function findRoot(folder: string, realFolder: string, main: string): string {
  const patterns = absoluteIncludes(folder, main);
  const own = [folder, realFolder].find((root) =>
    patterns.some((path) => !isOutside(pathInTree(path, root))),
  );
  return own ?? patterns.flatMap((pattern) => copiedFrom(pattern, folder, main))[0] ?? folder;
}

/** The folders above `pattern` that `folder` could be a copy of, the highest first. */
function copiedFrom(pattern: string, folder: string, main: string): string[] {
  if (filesMatching(folder, pathInTree(pattern, undefined)).length > 0) return [];
  const existsAsWritten = filesMatching(folder, pattern).length > 0;
  const names = pattern.split('/');
  return names.flatMap((name, depth) => {
    const root = names.slice(0, depth).join('/');
    if (depth < 2 || isGlob(`${root}/${name}`)) return [];
    const copies = filesMatching(folder, names.slice(depth).join('/'));
    if (copies.length === 0 || copies.includes(main)) return [];
    // A file that does exist is meant as written, unless it lies in another copy of this configuration.
    return !existsAsWritten || statsOf(join(root, main)) ? [root] : [];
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
