import { dirname, resolve } from 'node:path';
import type { Configuration } from '../syntax/index.ts';
import { makePassable } from './access.ts';
import { isOwnPath, type Layout, type Logs, type Site } from './layout.ts';

/** The directives whose first argument is a place that nginx writes to. */
export const WRITES_TO_PATH = /^(?:(?:access|error)_log|\w+_(?:temp|cache)_path)$/;

const NOT_A_FILE = /^(?:off$|stderr$|syslog:|memory:|\/dev\/)|\$/;

/** The absolute path of a log or a folder. Gives nothing for `off`, syslog, a path with variables and the like. */
export function pathOnDisk(written: string | undefined, prefix: string): string | undefined {
  return written && !NOT_A_FILE.test(written) ? resolve(prefix, written) : undefined;
}

function writtenPaths(configuration: Configuration, prefix: string, name = WRITES_TO_PATH): string[] {
  return configuration
    .all()
    .filter((directive) => name.test(directive.name))
    .flatMap(({ args }) => pathOnDisk(args[0], prefix) ?? []);
}

/** nginx makes only the last folder of a path. */
export async function makeOwnFolders(configuration: Configuration, site: Site): Promise<void> {
  const paths = writtenPaths(configuration, site.layout.prefix).filter((path) => isOwnPath(site, path));
  for (const folder of new Set(paths.map(dirname))) await makePassable(folder);
}

export function logsOf(
  configuration: Configuration,
  layout: Pick<Layout, 'prefix' | 'accessLog' | 'errorLog'>,
): Logs {
  const withDefault = (fallback: string, name: RegExp, ...place: string[]) => {
    const applies = configuration.find(...place).length === 0;
    return [
      ...new Set([...(applies ? [fallback] : []), ...writtenPaths(configuration, layout.prefix, name)]),
    ];
  };
  return {
    access: withDefault(layout.accessLog, /^access_log$/, 'http', 'access_log'),
    error: withDefault(layout.errorLog, /^error_log$/, 'error_log'),
  };
}
