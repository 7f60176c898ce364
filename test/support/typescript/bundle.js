// Node takes about a second to find and read the 800 modules of a gateway, and the suite starts hundreds of
// processes. So ava.config.js has all of src/ put into one file, from which hooks.js serves each module.
// A module still runs only when it is first imported, and has its own `import.meta.url`.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, version } from 'esbuild';
import { CACHE, codeCacheOf, keep } from './cache.js';
import { OPTIONS } from './compile.js';
import { typescriptFlag } from './flag.js';
import { lineTable } from './frames.js';

const SOURCE = fileURLToPath(new URL('../../../src/', import.meta.url));
/** These await at their top level, which only a module of its own may do. The console is for browsers. */
const LEFT_OUT = /^(cli\/main\.ts$|app\/worker\.ts$|console\/)/;
/** Libraries of many files that most gateways load. A test that imports one of them gets another copy. */
const LIBRARIES = [
  ...['zod', 'yaml', 'jsonwebtoken', 'koa', 'koa-router', 'commander', 'pino'],
  ...['lru-cache', 'ipaddr.js', 'undici', 'http-proxy-3', 'saxes'],
];
/** ava loads these in each test file's process, from 350 files. Only `import x from` gets them from the bundle. */
const AVA_LIBRARIES = ['concordance', 'cbor', 'fast-glob', 'micromatch', 'picomatch'].map((name) =>
  import.meta.resolve(name),
);
const NO_SOURCE_MAP = `//# sourceMappingURL=data:application/json;base64,${btoa('{"version":3,"sources":[],"mappings":""}')}`;
const WARM_UP = fileURLToPath(new URL('warm-up.js', import.meta.url));
const KEPT_FOR = 86_400_000;

/** Resolves to the name of a bundle of src/ as it is now, or to nothing if the cache cannot be written. */
export async function bundleSource() {
  const files = readdirSync(SOURCE, { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.d.ts') && !LEFT_OUT.test(name))
    .map((name) => SOURCE + name)
    .sort();
  const inputs = [
    ...files,
    ...['bundle.js', 'frames.js'].map((own) => fileURLToPath(new URL(own, import.meta.url))),
    join(SOURCE, '../package-lock.json'),
  ];
  const hash = createHash('sha256').update(JSON.stringify([version, OPTIONS]));
  for (const file of inputs) hash.update(`${file}\0`).update(readFileSync(file));
  const name = `bundle-${hash.digest('hex').slice(0, 20)}`;
  if (!existsSync(`${CACHE}${name}.json`) && !(await write(name, files))) return undefined;
  // If this fails, so will a test, which says more.
  if (!existsSync(CACHE + codeCacheOf(name)))
    spawnSync(process.execPath, [typescriptFlag(name), WARM_UP, name], {
      stdio: 'ignore',
      timeout: 60_000,
      killSignal: 'SIGKILL',
    });
  return name;
}

async function write(name, files) {
  const [{ code, map }, exported] = await Promise.all([bundle(files), exportsOf(files)]);
  removeOldBundles();
  return (
    keep(`${name}.js`, code) &&
    keep(`${name}.lines`, lineTable(code, map)) &&
    keep(`${name}.json`, JSON.stringify(exported))
  );
}

/** A script for modules.js. It exports a function for each module's URL, which runs it once and returns its exports. */
async function bundle(files) {
  const entries = files.map((file) => `${literalUrl(file)}: () => require(${JSON.stringify(file)})`);
  for (const url of AVA_LIBRARIES)
    entries.push(
      `${JSON.stringify(url)}: () => ({ default: require(${JSON.stringify(fileURLToPath(url))}) })`,
    );
  const { outputFiles } = await build({
    stdin: { contents: `module.exports = {${entries.join(',\n')}};`, resolveDir: SOURCE },
    bundle: true,
    // As CommonJS, it loads a library only with the first module that imports it.
    format: 'cjs',
    banner: { js: "(function (module, require, __import) { 'use strict';" },
    footer: { js: '})' },
    // A script that comes from V8's code cache cannot call `import()`.
    supported: { 'dynamic-import': false },
    platform: 'node',
    target: OPTIONS.target,
    tsconfigRaw: OPTIONS.tsconfigRaw,
    legalComments: 'none',
    sourcemap: 'external',
    sourcesContent: false,
    outfile: `${CACHE}bundle.js`,
    write: false,
    logLevel: 'error',
    plugins: [{ name: 'source', setup }],
  });
  const [map, code] = outputFiles.map(({ text }) => text);
  // One other character, as esbuild leaves in comments and patterns, would double the size of the whole string.
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return { code: code.replace(/[\u0080-\uffff]/g, escape), map };
}

function setup(builder) {
  builder.onResolve({ filter: /^[^./]/ }, ({ path, importer }) =>
    importer.startsWith(SOURCE) && !LIBRARIES.includes(path) ? { external: true } : undefined,
  );
  builder.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
    contents: readFileSync(path, 'utf8')
      .replaceAll('import.meta.url', () => literalUrl(path))
      .replace(/\bimport\((?=\w)/g, '__import('),
    loader: 'ts',
  }));
  // Mapping the libraries too would double the time that this takes.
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
  return Object.fromEntries([
    ...Object.values(metafile.outputs).map(({ entryPoint, exports }) => [
      pathToFileURL(SOURCE + entryPoint),
      exports,
    ]),
    ...AVA_LIBRARIES.map((url) => [url, ['default']]),
  ]);
}

function literalUrl(file) {
  return JSON.stringify(pathToFileURL(file));
}

function removeOldBundles() {
  // ava would take ENOENT for a missing ava.config.js, and run without it.
  if (!existsSync(CACHE)) return;
  for (const name of readdirSync(CACHE).filter((each) => each.startsWith('bundle-'))) {
    const made = statSync(CACHE + name, { throwIfNoEntry: false })?.mtimeMs;
    if (made < Date.now() - KEPT_FOR) rmSync(CACHE + name, { force: true });
  }
}
