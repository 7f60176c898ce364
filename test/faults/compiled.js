import { mkdir, readdir, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { ROOT } from '../../scripts/run.js';
import { writeFiles } from '../support/files.js';

/**
 * Compiles src/ into `folder`, and resolves to the command's file. Run from source, modules come from a
 * load hook and one bundle; a shortage of descriptors must meet Node's own loader, and a file for each module.
 */
export async function compileInto(folder) {
  const names = await readdir(join(ROOT, 'src'), { recursive: true });
  const compile = async (name) => {
    const source = await readFile(join(ROOT, 'src', name), 'utf8');
    const { code } = await transform(source, { loader: 'ts', target: 'es2023' });
    const linked = code.replace(/((?:from |import\()"\.[^"]*)\.ts"/g, '$1.js"');
    return [join('dist', name.replace(/\.ts$/, '.js')), linked];
  };
  const sources = names.filter((name) => name.endsWith('.ts') && !name.startsWith('console'));
  await mkdir(folder, { recursive: true });
  await writeFiles(folder, Object.fromEntries(await Promise.all(sources.map(compile))));
  for (const name of ['package.json', 'node_modules', 'dist/console']) {
    await symlink(join(ROOT, name), join(folder, name));
  }
  return join(folder, 'dist/cli/main.js');
}
