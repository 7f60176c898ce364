// Usage: node scripts/test.js SUITE [paths under test/] [ava's options]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { ensureBuilt, ensureConsoleBuilt } from './compile.js';
import { ensurePrograms } from './debian.js';
import { ensureDependencies } from './dependencies.js';
import { installHint } from './programs.js';
import { builtRelease, RELEASES } from './releases.js';
import { ROOT } from './run.js';

/** A suite is the folder of its name under test/; `main` is all the other folders. */
const SUITES = {
  main: {
    programs: [
      ...['nginx', 'openssl', 'curl', 'git', 'redis-server', 'postgres', 'chromium', 'pebble'],
      ...['script', 'prlimit', 'unshare', 'mount', 'ip', 'dnsmasq', 'svn'],
    ],
    // Many files mostly wait, so one for each core would leave the cores idle.
    options: [`--concurrency=${availableParallelism() + 3}`],
    env: {
      // It talks only to loopback, and Node would read these certificates at each of a thousand starts.
      NODE_EXTRA_CA_CERTS: '',
      // With a test file on every core, more helper threads for V8 only compete.
      NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --v8-pool-size=1`,
    },
  },
  soak: { programs: ['redis-server', 'prlimit'] },
  samples: { programs: ['nginx', 'openssl'] },
  interop: {
    programs: [
      'redis-server',
      'redis-cli',
      'java',
      'javac',
      'keytool',
      'mvn',
      'python3',
      'nginx',
      'openssl',
      'logrotate',
      'unshare',
      'mount',
      'ip',
      ...['git', 'svn', 'ssh', 'postgres'],
    ],
    options: ['--concurrency=1', '--timeout=20m'],
  },
  package: {
    programs: ['git', 'nginx', 'openssl', 'postgres', 'redis-server', 'buildah'],
    options: ['--timeout=20m'],
  },
  upgrade: {
    programs: ['nginx', 'openssl', 'git', 'redis-server', 'postgres', 'svn', 'pebble'],
    prepare: buildAll,
  },
};

const [suite, ...args] = process.argv.slice(2);
const { programs, options = [], env, prepare } = SUITES[suite];

ensureDependencies();
const missing = ensurePrograms(programs);
// Here, so that the browser tests find it built and do not race to build it.
if (programs.includes('chromium')) ensureConsoleBuilt();
prepare?.();

const namesPaths = args.some((arg) => /(^|\/)test\//.test(arg) || existsSync(join(ROOT, arg)));
const { code, output } = await runAva([...options, ...args], namesPaths ? [] : filesOf(suite));
const { passed, failed, skipped } = countsIn(output);
const forbiddenSkips = process.env.CI === 'true' && skipped > 0;

if (missing.length > 0) console.log(`Tests that need these programs cannot run: ${installHint(missing)}`);
if (forbiddenSkips) console.log('CI may skip no test.');
console.log(`${suite}: ${passed} passed, ${failed} failed, ${skipped} skipped`);
process.exitCode = code === 0 && !forbiddenSkips ? 0 : 1;

function buildAll() {
  for (const commit of RELEASES) builtRelease(commit);
  ensureBuilt();
}

function filesOf(name) {
  if (name !== 'main') return [`test/${name}/**/*.test.js`];
  const others = Object.keys(SUITES).filter((other) => other !== 'main');
  const leftOut = [...others.map((other) => `test/${other}/**`), ...groupedFiles()];
  return ['test/**/*.test.js', 'test/**/*.group.js', ...leftOut.map((pattern) => `!${pattern}`)];
}

/** The test files that run as part of a group: see test/support/group.js. */
function groupedFiles() {
  const names = readdirSync(join(ROOT, 'test'), { recursive: true });
  return names
    .filter((name) => name.endsWith('.group.js'))
    .flatMap((name) => {
      const imports = readFileSync(join(ROOT, 'test', name), 'utf8').matchAll(/^import '(.+\.test\.js)';/gm);
      return Array.from(imports, ([, path]) => join('test', dirname(name), path));
    });
}

async function runAva(avaArgs, files) {
  const color = process.stdout.isTTY ? ['--color'] : [];
  const ava = spawn(process.execPath, ['node_modules/ava/entrypoints/cli.mjs', ...color, ...avaArgs], {
    cwd: ROOT,
    // Read by ava.config.js: ava's command line cannot leave a folder out.
    env: { ...process.env, ...env, AVA_TEST_FILES: files.join(',') },
    stdio: ['inherit', 'pipe', 'inherit'],
  });
  process.on('SIGTERM', () => ava.kill());
  let output = '';
  ava.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  ava.stdout.pipe(process.stdout);
  const [code] = await once(ava, 'close');
  return { code, output: stripVTControlCharacters(output) };
}

/** Reads ava's closing lines. */
function countsIn(output) {
  const count = (what) =>
    Number([...output.matchAll(new RegExp(`^ {2}(\\d+) ${what}`, 'gm'))].at(-1)?.[1] ?? 0);
  const failures = ['tests? failed', 'hooks? failed', 'tests? remained pending', 'uncaught', 'unhandled'];
  return {
    // After a failure, ava does not close with the number that passed.
    passed: count('tests? passed') || (output.match(/^ {2}✔ /gm)?.length ?? 0),
    failed: failures.map(count).reduce((sum, each) => sum + each),
    skipped: count('tests? skipped'),
  };
}
