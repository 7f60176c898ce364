import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { CACHE, keep } from './cache.js';

const require = createRequire(import.meta.url);
export const OPTIONS = {
  loader: 'ts',
  target: 'es2023',
  sourcemap: 'inline',
  sourcesContent: false,
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
};
const SETTINGS = JSON.stringify([require('esbuild/package.json').version, OPTIONS]);

/** A TypeScript file as JavaScript. Results are kept under a hash of all that went in, so none goes stale. */
export function compile(url) {
  const source = readFileSync(new URL(url), 'utf8');
  const name = hash('sha256', `${SETTINGS}\0${url}\0${source}`);
  try {
    return readFileSync(CACHE + name, 'utf8');
  } catch {
    const { code } = require('esbuild').transformSync(source, { ...OPTIONS, sourcefile: url });
    keep(name, code);
    return code;
  }
}
