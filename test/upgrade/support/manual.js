import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The code blocks in these languages of a build's README and docs, as `{ place, code }`. */
export function examplesIn({ folder }, ...languages) {
  const pages = readdirSync(join(folder, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
  return ['README.md', ...pages.map((name) => `docs/${name}`)].flatMap((page) => {
    const text = readFileSync(join(folder, page), 'utf8');
    return [...text.matchAll(/^```(\w+)\n([^]*?)^```$/gm)]
      .filter(([, language]) => languages.includes(language))
      .map(({ 2: code, index }) => ({ place: `${page}:${text.slice(0, index).split('\n').length}`, code }));
  });
}

/** The filters that a build ships and those in its manual, with their helpers and tests, by path. */
export function filtersOf(build) {
  const shipped = readdirSync(join(build.folder, 'filters')).map((name) => [
    `filters/${name}`,
    readFileSync(join(build.folder, 'filters', name), 'utf8'),
  ]);
  const printed = examplesIn(build, 'ts', 'js').flatMap(({ code }) => {
    const [, path] = /^\/\/ (filters\/[\w.-]+)/.exec(code) ?? [];
    return path ? [[path, code]] : [];
  });
  return Object.fromEntries([...shipped, ...printed]);
}
