// Runs the bundle that this module's URL names. It is a script, as only those have a code cache on Node 20.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { CACHE, codeCacheOf } from './cache.js';
import { BUNDLE_URL, mapFrames } from './frames.js';

const bundle = new URL(import.meta.url).searchParams.get('bundle');
const codeCache = CACHE + codeCacheOf(bundle);

export const script = new Script(readFileSync(`${CACHE}${bundle}.js`).toString(), {
  filename: BUNDLE_URL,
  cachedData: existsSync(codeCache) ? readFileSync(codeCache) : undefined,
});
mapFrames(`${CACHE}${bundle}.lines`);

const module = {};
script.runInThisContext()(module, createRequire(BUNDLE_URL), (url) => import(url));
export const modules = module.exports;
