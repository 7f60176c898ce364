import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { cp, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { ROOT } from '../../scripts/run.js';
import { tempFolder } from '../support/files.js';
import { NO_SHEDDING } from '../support/gateway.js';
import { freePort, request } from '../support/http.js';
import { until } from '../support/wait.js';

/** Without the settings that `npm run` passes down, which would tie a user's npm to this checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package_|lifecycle_|config_local_prefix)/.test(name),
  ),
);

/** Runs a command to its end, and resolves to its standard output. */
export async function exec(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** The file that `npm pack` makes of this checkout. */
export async function tarball(t) {
  const folder = await tempFolder(t);
  await exec(ROOT, 'npm', 'pack', '--pack-destination', folder);
  return join(folder, ...(await readdir(folder)));
}

/** The URL of a new repository with the work tree's files, so that changes not yet committed are tested too. */
export async function gitUrl(t) {
  const folder = await tempFolder(t);
  const listing = await exec(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listing.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    await cp(join(ROOT, file), join(folder, file));
  }
  const settings = ['user.name=test', 'user.email=test@localhost', 'commit.gpgsign=false'];
  const git = (...args) => exec(folder, 'git', ...settings.flatMap((each) => ['-c', each]), ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--quiet', '--message', 'Snapshot');
  return `git+${pathToFileURL(folder)}`;
}

/** A user's project outside the checkout, with Gatewright installed from `source`. */
export async function projectWith(t, source) {
  const folder = await tempFolder(t, { 'package.json': '{ "private": true, "type": "module" }' });
  await exec(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
  return {
    folder,
    root: join(folder, 'node_modules/gatewright'),
    bin: join(folder, 'node_modules/.bin/gatewright'),
  };
}

/** Runs `gatewright start` in `cwd` until it is healthy. `stop` resolves to its exit code. */
export async function start(t, bin, cwd) {
  const [port, registryPort] = [await freePort(), await freePort()];
  const args = ['start', '--port', port, '--registry-port', registryPort].map(String);
  const child = spawn(bin, args, { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'close').then(([code]) => code);
  const stop = () => {
    child.kill();
    return exited;
  };
  t.teardown(stop);

  const url = `http://127.0.0.1:${port}`;
  const gateway = { url, log: '', get: (path, options) => request(url + path, options), stop };
  child.stdout.setEncoding('utf8').on('data', (text) => (gateway.log += text));
  await until(() => child.exitCode !== null || gateway.log.includes('is serving'));
  if (child.exitCode !== null) throw new Error(`gatewright start ended with code ${child.exitCode}`);
  return gateway;
}

/** Serves `config` from a folder with no node_modules above it, as with a global install. */
export async function startWith(t, { bin }, config, files) {
  const routes = {
    'management.endpoint.health.show-details': 'always',
    ...config,
    server: { address: '127.0.0.1', ...NO_SHEDDING, ...config.server },
  };
  return start(t, bin, await tempFolder(t, { 'routes.yml': JSON.stringify(routes), ...files }));
}
