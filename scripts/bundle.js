// Makes dist/ light to install. Many libraries ship several builds, their sources and their maps, while a
// bundle holds only the code that runs. Each bundle goes to dist/node_modules, where Node.js and TypeScript
// find it under its own name, so the source imports it like any other library.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, resolve, sep } from 'node:path';
import { fail, ROOT } from './run.js';

/** Each of these is in `devDependencies`, so that an install does not get it twice. */
const LIBRARIES = [
  '@opentelemetry/api',
  '@opentelemetry/core',
  '@opentelemetry/exporter-trace-otlp-http',
  '@opentelemetry/resources',
  '@opentelemetry/sdk-trace-base',
  '@peculiar/x509',
  'amqplib',
  'diff',
  'ioredis',
  'kysely',
  'lru-cache',
  'node-forge',
  'pino',
  're2js',
  'yaml',
  'zod',
];

/** Ways to choose among a library's builds. OpenTelemetry's build for bundlers lets its unused parts go. */
const AS_NODE_DOES = { mainFields: ['main'], conditions: [] };
const FOR_BUNDLERS = { mainFields: ['module', 'main'], conditions: ['module'] };

const LICENCE_FILE = /^(licen[cs]e|copying|notice|copyrightnotice)\b/i;

/** The compilers load late, because a fresh clone has yet to install them. */
const require = createRequire(import.meta.url);
const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Adds the bundles to a newly compiled `dist`, and removes the declarations that no export leads to. */
export function bundleLibraries(dist) {
  const declarations = publicDeclarations();
  for (const name of readdirSync(dist, { recursive: true })) {
    if (name.endsWith('.d.ts') && !declarations.has(join(dist, name))) rmSync(join(dist, name));
  }
  for (const name of LIBRARIES) {
    const [from, to] = [ROOT, dist].map((folder) => join(folder, 'node_modules', name));
    const { version, license, types, peerDependencies = {} } = manifestIn(from);
    const needed = [...declarations].filter((file) => file.startsWith(from + sep));
    const manifest = { name, version, license, type: 'commonjs', main: 'index.js' };
    mkdirSync(to, { recursive: true });
    writeFileSync(
      join(to, 'package.json'),
      JSON.stringify(needed.length > 0 ? { ...manifest, types } : manifest, null, 2),
    );
    for (const file of needed) cpSync(file, join(to, relative(from, file)));
    const inputs = bundle(name, join(to, 'index.js'), Object.keys(peerDependencies));
    writeFileSync(join(to, 'LICENSES.md'), licencesOf(inputs));
  }
}

/** The files that a user's compiler reads for the package's exports. */
function publicDeclarations() {
  const ts = require('typescript');
  const entries = Object.values(manifestIn(ROOT).exports).flatMap(({ types }) => types ?? []);
  const program = ts.createProgram(
    entries.map((file) => join(ROOT, file)),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [], preserveSymlinks: true },
  );
  return new Set(program.getSourceFiles().map(({ fileName }) => resolve(fileName)));
}

/** Writes CommonJS, which both `import` and `require` can load. Returns the files that went into it. */
function bundle(name, outfile, external) {
  const { outputFiles, metafile, warnings } = require('esbuild').buildSync({
    absWorkingDir: ROOT,
    entryPoints: [name],
    external,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    ...(name.startsWith('@opentelemetry/') ? FOR_BUNDLERS : AS_NODE_DOES),
    tsconfigRaw: {},
    preserveSymlinks: true,
    // Names stay and lines are short, so that a stack trace can still be read.
    minifyWhitespace: true,
    lineLimit: 200,
    metafile: true,
    write: false,
  });
  if (warnings.length > 0) fail(`${name} may not work as a bundle; see the warnings above`);

  const [{ entryPoint }] = Object.values(metafile.outputs);
  const mode = metafile.inputs[entryPoint].format === 'esm' ? "'use strict';\n" : '';
  const code = mode + outputFiles[0].text;
  writeFileSync(outfile, code);
  // Node.js finds the names that `import` may ask for by reading the text, and knows this form.
  const names = Object.keys(require(outfile)).map((each) => `${JSON.stringify(each)}: _`);
  writeFileSync(outfile, `${code}0 && (module.exports = { ${names.join(', ')} });\n`);
  return Object.keys(metafile.inputs);
}

/** The name, version and licence texts of each package that has one of these files. */
function licencesOf(files) {
  const folders = files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const sections = [...new Set(folders)].map((path) => {
    const folder = join(ROOT, path);
    const { name, version, license } = manifestIn(folder);
    const texts = readdirSync(folder)
      .filter((file) => LICENCE_FILE.test(file))
      .map((file) => readFileSync(join(folder, file), 'utf8').trim());
    if (texts.length === 0) fail(`${name} has no licence file, so it cannot be bundled`);
    return [`## ${name} ${version} (${license})`, ...texts].join('\n\n');
  });
  return `${[...new Set(sections)].sort().join('\n\n')}\n`;
}
