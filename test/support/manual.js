// Reads the manual, so that tests run its examples as they are printed.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { transform } from 'esbuild';
import { writeFiles } from './files.js';
import { QUICK_HOOKS, TYPESCRIPT } from './typescript/flag.js';

export const ROOT = new URL('../../', import.meta.url);

export const PAGES = [
  'README.md',
  ...readdirSync(new URL('docs/', ROOT), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`)
    .sort(),
];

const BLOCK = /^(?: *<!-- tested in (\S+) -->\n+)?( *)```(\w*)\n([^]*?)^ *```$/gm;

export const textOf = (page) => readFileSync(new URL(page, ROOT), 'utf8');

/** A page without its code blocks. */
export const proseOf = (page) => textOf(page).replace(BLOCK, '');

/**
 * A page's code blocks. `file` is what a comment in the first line names, and `testedIn` the test
 * that an HTML comment above the block names.
 */
export function blocksOf(page) {
  const text = textOf(page);
  return Array.from(text.matchAll(BLOCK), ({ 1: testedIn, 2: indent, 3: language, 4: body, index }) => {
    const code = body.replace(new RegExp(`^${indent}`, 'gm'), '');
    const [, file] = /^(?:\/\/|#) ([\w./-]+\.\w+)(?:[\s:,]|$)/.exec(code) ?? [];
    return { language, code, file, testedIn, place: `${page}:${text.slice(0, index).split('\n').length}` };
  });
}

/** The files that a page puts into `filters/`, by path: all of them, unless `names` picks some. */
export function filtersOf(page, ...names) {
  const all = blocksOf(page).filter(({ file }) => file?.startsWith('filters/'));
  const blocks = all.filter(
    ({ file }) => names.length === 0 || names.includes(file.slice('filters/'.length)),
  );
  if (blocks.length < Math.max(names.length, 1)) throw new Error(`${page} lacks the filters ${names}`);
  return Object.fromEntries(blocks.map(({ file, code }) => [file, code]));
}

/** Runs a block as a program in the folder `project`, with `gatewright` taken from source. Resolves to its output. */
export async function runScript(project, { code, language, file = 'example' }) {
  const source = code.replace(
    /from 'gatewright(?:\/(\w+))?'/g,
    (_, name = 'index') => `from '${ROOT}src/${name}.ts'`,
  );
  const script = `${file}.mjs`;
  await writeFiles(project, { [script]: (await transform(source, { loader: language })).code });
  const options = { cwd: project, timeout: 120_000, env: { ...process.env, GATEWRIGHT_REGISTRY_PORT: '0' } };
  return (await promisify(execFile)(process.execPath, [...QUICK_HOOKS, TYPESCRIPT, script], options)).stdout;
}
