// deploy/Dockerfile, built and run by buildah. No image is pulled: its base is made of this machine's programs.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, cp, mkdir, realpath, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../../scripts/run.js';
import { tempFolder, writeFiles } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { needs, pathOf } from '../support/programs.js';
import { until } from '../support/wait.js';

const test = needs('buildah');
/** The one that comes with this Node.js. A package may put another on the PATH. */
const NPM = join(dirname(process.execPath), 'npm');
const outputOf = async (...args) => (await promisify(execFile)(...args)).stdout.trim();
const locate = async (name) => realpath(await outputOf('sh', ['-c', `command -v ${name}`]));

/** Node.js, npm and what the Dockerfile's commands call. Its `apt-get` does nothing. */
async function writeBase(root) {
  const copy = (from, to) => cp(from, join(root, to), { dereference: true, recursive: true });
  const programs = { node: process.execPath };
  for (const name of ['sh', 'env', 'ln', 'install', 'rm', 'sleep']) programs[name] = await locate(name);
  for (const [name, path] of Object.entries(programs)) {
    await copy(path, `usr/bin/${name}`);
    for (const library of (await outputOf('ldd', [path])).match(/\/\S+/g)) {
      await copy(library, library);
      // A program from conda-forge looks beside itself.
      if (!/^(\/usr)?\/lib/.test(library)) await copy(library, `usr/lib/${library.split('/').at(-1)}`);
    }
  }
  // Native addons, such as Rollup's, need more of the C library than Node.js does.
  const libc = dirname(/\/\S+\/libc\.so\.6/.exec(await outputOf('ldd', [programs.sh]))[0]);
  for (const name of ['librt.so.1', 'libdl.so.2', 'libpthread.so.0', 'libutil.so.1', 'libm.so.6'])
    await copy(join(libc, name), join(libc, name));
  await copy(join(dirname(await realpath(NPM)), '..'), 'usr/lib/npm');
  await symlink('/usr/lib/npm/bin/npm-cli.js', join(root, 'usr/bin/npm'));
  await symlink('usr/bin', join(root, 'bin'));
  await writeFiles(root, { 'usr/bin/apt-get': '#!/bin/sh\n', 'etc/passwd': 'root:x:0:0::/root:/bin/sh\n' });
  await chmod(join(root, 'usr/bin/apt-get'), 0o755);
  for (const folder of ['usr/local/bin', 'tmp', 'root']) await mkdir(join(root, folder), { recursive: true });
  await chmod(join(root, 'tmp'), 0o1777);

  // npm works as it does on this machine.
  const setting = (name) => outputOf(NPM, ['config', 'get', name]);
  const authorities = await setting('cafile');
  if (authorities !== 'null') await copy(authorities, 'etc/authorities.pem');
  const npmrc = [`registry=${await setting('registry')}`, 'prefer-offline=true', 'audit=false'];
  if (authorities !== 'null') npmrc.push('cafile=/etc/authorities.pem');
  await writeFiles(root, { 'root/.npmrc': npmrc.join('\n') });
  return setting('cache');
}

test('the image builds, and serves as a plain user', async (t) => {
  t.timeout(30 * 60_000);
  const folder = await tempFolder(t, {
    'policy.json': JSON.stringify({ default: [{ type: 'insecureAcceptAnything' }] }),
    'base/Dockerfile': 'FROM scratch\nCOPY root /\nENV PATH=/usr/local/bin:/usr/bin\n',
  });
  await chmod(folder, 0o755);
  const storage = [`--root=${folder}/images`, `--runroot=${folder}/run`, '--storage-driver=vfs'];
  const local = [`--signature-policy=${folder}/policy.json`, '--pull-never'];
  const buildah = (...args) => outputOf(pathOf('buildah'), [...storage, ...args], { cwd: ROOT });
  const build = (...args) => buildah('bud', ...local, '--isolation=chroot', ...args);
  // Without root, the files belong to subordinate users.
  t.teardown(() => buildah('rm', '--all').then(() => buildah('rmi', '--all', '--force')));

  const cache = await writeBase(join(folder, 'base/root'));
  await build('--tag=node:24-slim', join(folder, 'base'));
  const files = ['--file=deploy/Dockerfile', '--ignorefile=deploy/Dockerfile.dockerignore'];
  await build(...files, `--volume=${cache}:/root/.npm`, '--tag=gatewright', '.');

  const { config } = JSON.parse(await buildah('inspect', '--type=image', 'gatewright')).OCIv1;
  const port = await freePort();
  const env = [
    `SERVER_PORT=${port}`,
    'SERVER_ADDRESS=127.0.0.1',
    `GATEWRIGHT_REGISTRY_PORT=${await freePort()}`,
  ];
  const run = ['run', '--isolation=chroot', ...env.map((one) => `--env=${one}`)];
  const container = await buildah('from', ...local, 'gatewright');
  t.is(await buildah(...run, container, '--', 'node', '-p', 'process.getuid()'), '1000');

  // The shell tells the id that the gateway then has, as buildah passes no signal on.
  const command = ['sh', '-c', 'echo $$; exec "$@"', 'sh', ...config.Entrypoint, ...config.Cmd];
  const child = spawn(pathOf('buildah'), [...storage, ...run, container, '--', ...command]);
  const closed = once(child, 'close');
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (text) => (stdout += text));
  child.stderr.on('data', (text) => (stderr += text));
  const stop = () => child.exitCode === null && process.kill(Number.parseInt(stdout), 'SIGTERM');
  t.teardown(() => stop() && closed);
  const isReady = async () =>
    (await request(`http://127.0.0.1:${port}/actuator/health/readiness`)).status === 200;
  await until(async () => child.exitCode !== null || isReady(), { timeout: 180_000, interval: 200 });
  t.is(child.exitCode, null, stdout + stderr);
  t.is((await request(`http://127.0.0.1:${port}/actuator/health`)).json.status, 'UP');
  stop();
  t.is((await closed)[0], 0, stderr);
});
