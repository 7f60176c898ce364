import { createHash } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bundleLibraries } from './bundle.js';
import { ensureDependencies } from './dependencies.js';
import { ROOT, run } from './run.js';

const DIST = join(ROOT, 'dist');
const CONSOLE = join('src', 'console');
const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'scripts/compile.js'];
const VIEWER = join(DIST, 'features/api-page/viewer');
/** What the API page needs of Swagger UI. */
const VIEWER_FILES = ['swagger-ui-bundle.js', 'swagger-ui.css'];
const VIEWER_LICENCES = ['swagger-ui-bundle.js.LICENSE.txt', 'LICENSE', 'NOTICE'];

export const MAIN = join(DIST, 'cli/main.js');

/** Installs and builds, each only when needed. */
export function ensureBuilt() {
  ensureDependencies();
  const sources = filesIn('src').filter((name) => !name.startsWith(CONSOLE));
  whenChanged('dist', [...sources, 'scripts/bundle.js'], () => {
    const stale = existsSync(DIST) ? readdirSync(DIST).filter((name) => name !== 'console') : [];
    for (const name of stale) rmSync(join(DIST, name), { recursive: true, force: true });
    // Checking types is the job of `npm run typecheck`; a start need not wait for it.
    run(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck']);
    chmodSync(MAIN, 0o755);
    bundleLibraries(DIST);
    for (const name of [...VIEWER_FILES, ...VIEWER_LICENCES])
      cpSync(join(ROOT, 'node_modules/swagger-ui-dist', name), join(VIEWER, name));
    for (const name of VIEWER_FILES) compress(join(VIEWER, name));
  });
  ensureConsoleBuilt({ clean: true });
}

/** Unless `clean`, the last build's files stay, as another run of the tests may be using them. */
export function ensureConsoleBuilt({ clean = false } = {}) {
  whenChanged('dist/console', [...filesIn(CONSOLE), 'src/runtime/errors.ts'], () => {
    if (clean) rmSync(join(DIST, 'console'), { recursive: true, force: true });
    // ava sets NODE_ENV, and Vite would then bundle React's development build.
    const env = { ...process.env, NODE_ENV: 'production' };
    run(process.execPath, ['node_modules/vite/bin/vite.js', 'build', CONSOLE], { env });
    for (const name of filesIn('dist/console/assets')) if (!name.endsWith('.gz')) compress(join(ROOT, name));
  });
}

/** Files for browsers are stored with gzip, in a third of the room. */
function compress(file) {
  writeFileSync(`${file}.gz`, gzipSync(readFileSync(file), { level: 9 }));
  rmSync(file);
}

function whenChanged(folder, sources, build) {
  const file = join(ROOT, folder, '.stamp');
  const stamp = hashOf([...SETTINGS, ...sources]);
  if (existsSync(file) && readFileSync(file, 'utf8') === stamp) return;
  console.error(`Building ${folder}/`);
  build();
  writeFileSync(file, stamp);
}

function filesIn(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .map((name) => join(folder, name))
    .filter((name) => statSync(join(ROOT, name)).isFile())
    .sort();
}

/** By content, since times miss a deleted file and change with every checkout. */
function hashOf(names) {
  const hash = createHash('sha256');
  for (const name of names) hash.update(`${name}\0`).update(readFileSync(join(ROOT, name)));
  return hash.digest('hex');
}
