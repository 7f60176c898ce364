import { readFileSync } from 'node:fs';
import { CACHE } from './cache.js';
import { compile } from './compile.js';

/** The name of what bundle.js has made, if anything. */
const bundle = new URL(import.meta.url).searchParams.get('bundle');
const MODULES = new URL(`modules.js?bundle=${bundle}`, import.meta.url);
const exported = bundle ? JSON.parse(readFileSync(`${CACHE}${bundle}.json`, 'utf8')) : {};

export function load(url, context, next) {
  const source = sourceOf(url);
  return source === undefined ? next(url, context) : { format: 'module', source, shortCircuit: true };
}

function sourceOf(url) {
  if (!url.startsWith('file:') || !url.endsWith('.ts')) return undefined;
  return exported[url] ? fromBundle(url, exported[url]) : compile(url);
}

function fromBundle(url, names) {
  return [
    `import { modules } from ${JSON.stringify(MODULES)};`,
    `const own = modules[${JSON.stringify(url)}]();`,
    ...names.map((name) => `const _${name} = own.${name}; export { _${name} as ${name} };`),
  ].join('\n');
}
