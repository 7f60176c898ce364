import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN } from '../../../scripts/compile.js';
import { freePort, request } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { CORES } from '../harness/machine.js';
import { scratchFolder, startProcess, startServer } from '../harness/processes.js';
import { printTable, printTarget } from '../harness/report.js';
import { median } from '../harness/rounds.js';

export const title = 'a release to 20 nginx nodes';

const ADDRESSES = Array.from({ length: 20 }, (_, index) => `127.0.0.${index + 2}`);
const MOST_ROUNDS = 5;

const inSeconds = (ms) => `${(ms / 1000).toFixed(1)} s`;

export async function run({ rounds }) {
  const manager = await startManager();
  const port = await freePort();
  const folders = ADDRESSES.map(() => scratchFolder());
  // nginx outlives its agent by design, so the harness does not know of it.
  const stopNginx = () => folders.forEach(stopNginxIn);
  process.prependOnceListener('exit', stopNginx);
  try {
    await startAgents(manager, folders);
    const first = await deploy(manager, port, 0);
    const later = [];
    for (let round = 1; round <= Math.min(rounds, MOST_ROUNDS); round++)
      later.push(await deploy(manager, port, round));

    printTable([
      { Release: 'The first, which starts nginx', Median: inSeconds(first), Slowest: inSeconds(first) },
      {
        Release: 'Later ones, which reload it',
        Median: inSeconds(median(later)),
        Slowest: inSeconds(Math.max(...later)),
      },
    ]);
    printTarget('The slowest rollout', Math.max(first, ...later), { atMost: 15_000, format: inSeconds });
  } finally {
    process.off('exit', stopNginx);
    stopNginx();
  }
}

async function startManager() {
  const cwd = scratchFolder();
  const routes = { nginx: { path: '/nginx/**', serviceId: 'nginx-manager' } };
  writeFileSync(join(cwd, 'routes.yml'), JSON.stringify({ server: { address: '127.0.0.1' }, routes }));
  const [port, registryPort] = [await freePort(), await freePort()];
  const command = [process.execPath, MAIN, 'start', '--port', port, '--registry-port', registryPort];
  const { url } = await startServer(command, { port, readyPath: '/actuator/health', cwd });
  const token = execFileSync(process.execPath, [MAIN, 'token', '--role', 'admin'], { cwd, encoding: 'utf8' });

  async function call(method, path, json) {
    const answer = await request(`${url}/nginx${path}`, {
      method,
      json,
      headers: { authorization: `Bearer ${token.trim()}` },
    });
    if (answer.status >= 300) throw new Error(`${method} ${path}: ${answer.text}`);
    return answer.json;
  }
  return { call, registry: `http://127.0.0.1:${registryPort}/eureka/` };
}

async function startAgents({ call, registry }, folders) {
  const { token } = await call('POST', '/groups/web/join-tokens');
  for (const [index, address] of ADDRESSES.entries()) {
    const flags = Object.entries({
      registry,
      token,
      address,
      name: `web-${index + 1}`,
      data: folders[index],
    });
    const command = [
      process.execPath,
      MAIN,
      'agent',
      ...flags.flatMap(([name, value]) => [`--${name}`, value]),
    ];
    startProcess(command, { core: index % 2 ? CORES.subject : CORES.load });
  }
  await until(async () => (await call('GET', '/nodes')).length === ADDRESSES.length, { interval: 500 });
}

/** Resolves to the milliseconds from the request to the rollout's end, once every node's answer is checked. */
async function deploy({ call }, port, round) {
  const text = `round ${round}`;
  const content = `events {} http { server { listen \${gatewright_address}:${port}; return 200 "${text}"; } }`;
  await call('PUT', '/groups/web/draft/tree', { files: [{ path: 'nginx.conf', content }] });

  const startedAt = performance.now();
  const { id } = await call('POST', '/groups/web/deploy', { probe: { path: '/' } });
  const { error } = await until(
    () => call('GET', `/rollouts/${id}`).then((rollout) => rollout.finishedAt && rollout),
    { interval: 100 },
  );
  const elapsed = performance.now() - startedAt;
  if (error) throw new Error(`${error.node}: ${error.message}`);
  for (const address of ADDRESSES) {
    const answer = await request(`http://${address}:${port}/`);
    if (answer.text !== text) throw new Error(`${address} serves "${answer.text}", not "${text}"`);
  }
  return elapsed;
}

function stopNginxIn(folder) {
  try {
    const pid = Number(readFileSync(join(folder, 'nginx/nginx.pid'), 'utf8'));
    if (pid > 0) process.kill(pid);
  } catch {
    // It never started.
  }
}
