import { readFileSync } from 'node:fs';
import { CACHE } from './cache.js';
import { compile } from './compile.js';

/** The name of what bundle.js has made, if anything. */
const bundle = new URL(import.meta.url).searchParams.get('bundle');
const MODULES = new URL(`modules.js?bundle=${bundle}`, import.meta.url);
const exported = bundle ? JSON.parse(readFileSync(`${CACHE}${bundle}.json`, 'utf8')) : {};

export function load(url, context, next) {
  const source = sourceOf(url, context);
  return source === undefined ? next(url, context) : { format: 'module', source, shortCircuit: true };
}

function sourceOf(url, { conditions = [] }) {
  if (!url.startsWith('file:')) return undefined;
  if (url.endsWith('.ts')) return exported[url] ? fromBundle(url, exported[url]) : compile(url);
  const isRequired = [...conditions].includes('require');
  const isAvas = exported[url] && !isRequired;
  return isAvas ? fromBundle(url, exported[url]) : undefined;
}

function fromBundle(url, names) {
  return [
    `import { modules } from ${JSON.stringify(MODULES)};`,
    `const own = modules[${JSON.stringify(url)}]();`,
    ...names.map((name) => `const _${name} = own.${name}; export { _${name} as ${name} };`),
  ].join('\n');
}
