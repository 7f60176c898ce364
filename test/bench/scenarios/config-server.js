import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN } from '../../../scripts/compile.js';
import { gitRepository } from '../../config-server/repositories.js';
import { FILES, SEARCH_PATHS } from '../../interop/support/config-files.js';
import { startSpringConfigServer } from '../../interop/support/config-server.js';
import { freePort, request } from '../../support/http.js';
import { CORES } from '../harness/machine.js';
import { scratchFolder, startServer, stopWithScenario } from '../harness/processes.js';
import { printRates, printTarget, whole } from '../harness/report.js';
import { compare, ratioOf } from '../harness/rounds.js';

export const title = 'repeated reads of one environment, beside a Spring Cloud Config server';

const PATH = '/orders/prod,eu';
const GIT = 'spring.cloud.config.server.git';

export async function run(options) {
  const { uri } = await gitRepository({ teardown: (stop) => stopWithScenario({ stop }) }, FILES);
  const properties = { [`${GIT}.uri`]: uri, [`${GIT}.search-paths`]: SEARCH_PATHS };
  const spring = await startSpring(properties, options);
  const ours = await startOurs(properties);

  await request(ours.url + PATH);
  const atFirstRead = ours.gitProcesses();
  if (atFirstRead === 0) throw new Error('git left no trace, so its processes cannot be counted');
  const [theirResult, ourResult] = await compare([spring, ours], { ...options, connections: 4 });

  printRates([theirResult, ourResult], theirResult);
  printTarget('Gatewright against Spring', ratioOf(ourResult, theirResult), { atLeast: 5 });
  printTarget('git processes after the first read', ours.gitProcesses() - atFirstRead, {
    atMost: 0,
    format: whole,
  });
}

/** Spring at its fastest: by default it would also fetch for each request. */
async function startSpring(properties, { seconds }) {
  const server = await startSpringConfigServer(undefined, {
    properties: { ...properties, [`${GIT}.refresh-rate`]: 3600 },
    jvmFlags: [],
    prefix: ['taskset', '--cpu-list', CORES.subject],
  });
  return { ...stopWithScenario(server), name: 'Spring Cloud Config', path: PATH, warmUp: 30 * seconds };
}

async function startOurs(properties) {
  const [cwd, port, registryPort] = [scratchFolder(), await freePort(), await freePort()];
  const trace = join(cwd, 'git-trace');
  const server = { port, address: '127.0.0.1' };
  // Without `routing` it is a config server's own file, whose `server.port` answers before the registry's does.
  const config = { server, routing: {}, registry: { port: registryPort }, ...properties };
  writeFileSync(join(cwd, 'routes.yml'), JSON.stringify(config));
  const command = ['env', `GIT_TRACE=${trace}`, process.execPath, MAIN, 'start'];
  const { pid } = await startServer(command, { port, cwd, readyPath: '/actuator/health' });
  return {
    name: 'Gatewright',
    pid,
    url: `http://127.0.0.1:${registryPort}/config`,
    path: PATH,
    gitProcesses: () => readFileSync(trace, 'utf8').split('trace: built-in: git').length - 1,
  };
}
