import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ensureDependencies } from './dependencies.js';
import { ROOT, run } from './run.js';

export const MAIN = join(ROOT, 'dist/cli/main.js');

const STAMP = join(ROOT, 'dist/.stamp');
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/compile.js'];

/** Installs and builds, each only when needed. */
export function ensureBuilt() {
  ensureDependencies();
  const stamp = hashOfInputs();
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === stamp) return;

  console.error('Building dist/');
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  // Checking types is the job of `npm run typecheck`; a start need not wait for it.
  run(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck']);
  chmodSync(MAIN, 0o755);
  writeFileSync(STAMP, stamp);
}

/** By content, since times miss a deleted file and change with every checkout. */
function hashOfInputs() {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).map((name) => join('src', name));
  const hash = createHash('sha256');
  for (const name of [...SETTINGS, ...sources.sort()]) {
    const file = join(ROOT, name);
    if (statSync(file).isFile()) hash.update(`${name}\0`).update(readFileSync(file));
  }
  return hash.digest('hex');
}
