import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installedVersion } from '../../../scripts/dependencies.js';
import { ROOT, run } from '../../../scripts/run.js';
import { freePort } from '../../support/http.js';
import { startServer } from '../harness/processes.js';

/** The peers run from a copy, which keeps their packages out of the project's own. */
const FOLDER = join(ROOT, '.cache/bench/node-peers');

const SCRIPTS = { '@fastify/http-proxy': 'fastify.js', 'fast-gateway': 'fast-gateway.js' };

export const NODE_PEERS = Object.keys(SCRIPTS);

export async function startNodePeer(name, origin) {
  install();
  const port = await freePort();
  const server = await startServer([process.execPath, SCRIPTS[name], port, origin.url], {
    port,
    cwd: FOLDER,
  });
  return Object.assign(server, { name, path: '/api/item' });
}

function install() {
  cpSync(new URL('node-peers', import.meta.url), FOLDER, { recursive: true });
  const { dependencies } = JSON.parse(readFileSync(join(FOLDER, 'package.json'), 'utf8'));
  const isInstalled = ([name, version]) => installedVersion(join(FOLDER, 'node_modules', name)) === version;
  if (Object.entries(dependencies).every(isInstalled)) return;
  run('npm', ['install', '--prefix', FOLDER, '--ignore-scripts', '--no-audit', '--no-fund']);
}
