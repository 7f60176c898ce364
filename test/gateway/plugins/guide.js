// The examples of docs/guides/moving-from-zuul.md, as they stand there.
import { readFile } from 'node:fs/promises';

async function blocks() {
  const page = await readFile(new URL('../../../docs/guides/moving-from-zuul.md', import.meta.url), 'utf8');
  return Array.from(page.matchAll(/^```\w+\n((?:\/\/|#) (.+)\n[^]*?)^```$/gm), ([, code, title]) => ({
    title,
    code,
  }));
}

/** The code whose first line, a comment, starts with `title`. */
export async function example(title) {
  return (await blocks()).find((block) => block.title.startsWith(title)).code;
}

/** By file name. */
export async function examples(...names) {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await example(name)])));
}

/** The names of the TypeScript files. */
export async function exampleNames() {
  return (await blocks()).map(({ title }) => title).filter((title) => title.endsWith('.ts'));
}
