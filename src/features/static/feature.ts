import { realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { z } from 'zod';
import type { PlacedConfig } from '../../config/build.ts';
import type { Folder } from '../../config/folder.ts';
import type { Problem } from '../../config/problem.ts';
import { filePath, flag, period, trimmed } from '../../config/sections/values.ts';
import { unsupported } from '../../config/spring/rule.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { isServableName, type Site } from './site.ts';

const nameInRoot = trimmed('a file within the root, such as index.html, and no dot file', (value) => {
  const name = value.replace(/^\.?\//, '');
  return name.split('/').every(isServableName) ? name : undefined;
});

function site(folder: Folder) {
  const fields = z.object({
    root: filePath(folder).describe(
      'The folder to serve. It may be a link that a deployment moves. While it is missing, requests get 404. Each worker keeps up to 32 MiB of files of up to 256 KiB in memory, and a changed file is served at once.',
    ),
    index: nameInRoot
      .prefault('index.html')
      .describe(
        "What a folder's path serves. Without the last slash, the client gets a 301 to the path with it. Folders are never listed.",
      ),
    fallback: nameInRoot.optional().describe("The page for an app's own routes, which name no file."),
    maxAge: period
      .optional()
      .describe(
        'How long browsers keep a file without asking. Without it, and always for HTML, Cache-Control is no-cache. Behind a guard it is also private.',
      ),
    precompressed: flag
      .prefault(true)
      .describe('Serve app.js.br or app.js.gz for app.js, where it exists and the client accepts it.'),
  });
  return z.union([fields, filePath(folder).transform((root) => fields.parse({ root }))]);
}

declare module '../../config/model.ts' {
  interface RouteConfig {
    static?: Site;
  }
}

export const staticFiles: Feature<Site> = {
  name: 'static',
  keys: (folder) => ({
    route: { static: site(folder).optional().describe("A folder's files, in place of a service or a URL.") },
  }),
  target: 'static',
  spring: unsupported(
    'serve that folder with a route, such as site: { path: /**, static: ./static }',
    'spring.resources.staticLocations',
    'spring.web.resources.staticLocations',
    'spring.mvc.staticPathPattern',
  ),
  settingsOf: (route) => route.static,
  // All folders are parts of one tree, so a route to a folder meets the guards of the routes to those within it.
  locationOf: (route) => route.static && { target: 'file:', path: realPathOf(route.static.root) },
  describe({ hops, hasFile }) {
    const site = hops.at(-1)?.route.static;
    if (!site) return undefined;
    const fallback = site.fallback ? `, or else ${site.fallback}` : '';
    return { label: 'Static', text: `the files of ${hasFile ? site.root : 'a folder'}${fallback}` };
  },
  warnings,
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};

/** With links resolved as far as it exists, so that two names of one folder are equal. */
function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

/** A missing folder is no error, as a build may be about to make it. */
function warnings(loaded: PlacedConfig): Problem[] {
  return loaded.config.routes.flatMap(({ static: site }, index): Problem[] => {
    if (!site) return [];
    const at = { key: `routes.${loaded.routeKeys[index]}.static`, place: loaded.routePlaces[index] };
    if (at.place?.line && isWithin(realPathOf(resolve(at.place.file)), realPathOf(site.root)))
      return [
        { ...at, message: 'serves this file too; give the site a folder of its own', isSecurity: true },
      ];
    const message = flawOf(site);
    return message ? [{ ...at, message }] : [];
  });
}

function isWithin(file: string, root: string): boolean {
  return statOf(file) !== undefined && relative(root, file).split(sep).every(isServableName);
}

function flawOf({ root, fallback }: Site): string | undefined {
  if (!statOf(root)?.isDirectory()) return `${root} is not a folder, so every request gets 404`;
  if (fallback && !statOf(join(root, fallback))?.isFile())
    return `the fallback ${fallback} is not in ${root}`;
  return undefined;
}

function statOf(path: string) {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
