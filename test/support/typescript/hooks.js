import { readFileSync } from 'node:fs';
import { CACHE } from './cache.js';
import { compile } from './compile.js';

/** The name of what bundle.js has made, if anything. */
const bundle = new URL(import.meta.url).searchParams.get('bundle');
/** It stands in src/, where the gateway expects the stack of its own code to point. */
const BUNDLE_URL = new URL('../../../src/index.ts?bundle', import.meta.url).href;
const exported = bundle ? JSON.parse(readFileSync(`${CACHE}${bundle}.json`, 'utf8')) : {};

export function load(url, context, next) {
  const source = sourceOf(url);
  return source === undefined ? next(url, context) : { format: 'module', source, shortCircuit: true };
}

function sourceOf(url) {
  if (url === BUNDLE_URL) return readFileSync(`${CACHE}${bundle}.js`);
  if (!url.startsWith('file:') || !url.endsWith('.ts')) return undefined;
  return exported[url] ? fromBundle(url, exported[url]) : compile(url);
}

function fromBundle(url, names) {
  return [
    `import modules from ${JSON.stringify(BUNDLE_URL)};`,
    `const own = modules[${JSON.stringify(url)}]();`,
    ...names.map((name) => `const _${name} = own.${name}; export { _${name} as ${name} };`),
  ].join('\n');
}
