// Node takes about a second to find and read the 800 modules of a gateway, and the suite starts hundreds of
// processes. So ava.config.js has all of src/ put into one file, from which hooks.js serves each module.
// A module still runs only when it is first imported, and has its own `import.meta.url`.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, version } from 'esbuild';
import { CACHE, keep } from './cache.js';
import { OPTIONS } from './compile.js';

const SOURCE = fileURLToPath(new URL('../../../src/', import.meta.url));
/** These await at their top level, which only a module of its own may do. The console is for browsers. */
const LEFT_OUT = /^(cli\/main\.ts$|app\/worker\.ts$|console\/)/;
/** Libraries of many files that every gateway loads. A test that imports one of them gets another copy. */
const LIBRARIES = ['zod', 'yaml', 'jsonwebtoken', 'koa'];
const NO_SOURCE_MAP = `//# sourceMappingURL=data:application/json;base64,${btoa('{"version":3,"sources":[],"mappings":""}')}`;
const KEPT_FOR = 86_400_000;

/** Resolves to the name of a bundle of src/ as it is now, or to nothing if the cache cannot be written. */
export async function bundleSource() {
  const files = readdirSync(SOURCE, { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.d.ts') && !LEFT_OUT.test(name))
    .map((name) => SOURCE + name)
    .sort();
  const inputs = [...files, fileURLToPath(import.meta.url), join(SOURCE, '../package-lock.json')];
  const hash = createHash('sha256').update(JSON.stringify([version, OPTIONS]));
  for (const file of inputs) hash.update(`${file}\0`).update(readFileSync(file));
  const name = `bundle-${hash.digest('hex').slice(0, 20)}`;
  if (existsSync(`${CACHE}${name}.json`)) return name;

  const [{ code, map }, exported] = await Promise.all([bundle(files), exportsOf(files)]);
  const link = `//# sourceMappingURL=${relative(SOURCE, CACHE + name)}.map`;
  const isKept =
    keep(`${name}.js`, code + link) &&
    keep(`${name}.map`, map) &&
    keep(`${name}.json`, JSON.stringify(exported));
  if (!isKept) return undefined;
  removeOldBundles();
  return name;
}

/** Its default export has a function for each module's URL, which runs it once and returns its exports. */
async function bundle(files) {
  const entries = files.map((file) => `${literalUrl(file)}: () => require(${JSON.stringify(file)})`);
  const { outputFiles } = await build({
    stdin: { contents: `module.exports = {${entries.join(',\n')}};`, resolveDir: SOURCE },
    bundle: true,
    // As CommonJS, it loads a library only with the first module that imports it.
    format: 'cjs',
    banner: {
      js: `import { createRequire as __requireAt } from 'node:module';
const require = __requireAt(import.meta.url), module = {};`,
    },
    footer: { js: 'export default module.exports;' },
    platform: 'node',
    target: OPTIONS.target,
    tsconfigRaw: OPTIONS.tsconfigRaw,
    minifyWhitespace: true,
    lineLimit: 200,
    sourcemap: 'external',
    sourcesContent: false,
    outfile: `${CACHE}bundle.js`,
    write: false,
    logLevel: 'error',
    plugins: [{ name: 'source', setup }],
  });
  const [map, code] = outputFiles.map(({ text }) => text);
  return { code, map };
}

function setup(builder) {
  builder.onResolve({ filter: /^[^./]/ }, ({ path, importer }) =>
    importer.startsWith(SOURCE) && !LIBRARIES.includes(path) ? { external: true } : undefined,
  );
  builder.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
    contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', () => literalUrl(path)),
    loader: 'ts',
  }));
  // The first stack trace of a process has Node decode the whole map.
  builder.onLoad({ filter: /node_modules.*\.[cm]?js$/ }, ({ path }) => ({
    contents: `${readFileSync(path, 'utf8')}\n${NO_SOURCE_MAP}`,
  }));
}

/** The names that each module exports, by its URL. */
async function exportsOf(files) {
  const { metafile } = await build({
    entryPoints: files,
    absWorkingDir: SOURCE,
    format: 'esm',
    tsconfigRaw: OPTIONS.tsconfigRaw,
    outdir: CACHE,
    write: false,
    metafile: true,
    logLevel: 'silent',
  });
  return Object.fromEntries(
    Object.values(metafile.outputs).map(({ entryPoint, exports }) => [
      pathToFileURL(SOURCE + entryPoint),
      exports,
    ]),
  );
}

function literalUrl(file) {
  return JSON.stringify(pathToFileURL(file));
}

function removeOldBundles() {
  for (const name of readdirSync(CACHE).filter((each) => each.startsWith('bundle-'))) {
    const made = statSync(CACHE + name, { throwIfNoEntry: false })?.mtimeMs;
    if (made < Date.now() - KEPT_FOR) rmSync(CACHE + name, { force: true });
  }
}
