// The programs of a soak, and the gateways' files.
import { findProgram } from '../../scripts/programs.js';
import { tempFolder } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { until } from '../support/wait.js';
import { startGateway, startOrigin, startProgram } from './processes.js';

/** The cap on each process's heap, in MB. */
const HEAP = 128;
/** What a request to /costly takes of a process, in ms. */
export const COST = 20;

/** Where the name of the route `named` may point. */
export const ADDRESSES = ['127.0.0.1', '127.0.0.2'];

/** It sleeps, where a real one would loop, to leave the cores to the others. */
const BLOCKING_FILTER = `import { writeFileSync } from 'node:fs';
export default {
  type: 'pre',
  shouldFilter: (ctx) => ctx.path === '/block',
  run() {
    writeFileSync('blocked.pid', String(process.pid));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
};`;

export const remoteFile = (edition) =>
  JSON.stringify({ routes: { [`remote-${edition}`]: { serviceId: 'steady' } } });

const COSTLY_FILTER = `export default {
  type: 'pre',
  order: 6,
  shouldFilter: (ctx) => ctx.route?.id === 'costly',
  run() {
    for (const end = performance.now() + ${COST}; performance.now() < end; );
  },
};`;

/** Holds answers up, so that some break between their headers' arrival and their sending. */
const DAWDLING_FILTER = `export default {
  type: 'post',
  shouldFilter: (ctx) => ctx.route?.id === 'faulty' && /[05]$/.test(ctx.path),
  run: () => new Promise((resolve) => setTimeout(resolve, 50)),
};`;

export const editionFilter = (edition) =>
  `export default { type: 'post', run: (ctx) => ctx.set({ 'x-edition': '${edition}', 'x-pid': String(process.pid) }) };`;

/** Three registries replicate: one in each gateway, and `peer`, which carries no traffic and is the config server. */
export async function startStage(scope, ledger, command) {
  const [redis, steady, faulty, ...mortals] = await Promise.all([
    startRedis(scope),
    ...Array.from({ length: 4 }, () => startOrigin(scope, ledger)),
  ]);
  await startOrigin(scope, ledger, { port: steady.port, address: ADDRESSES[1] });
  const ports = [await freePort(), await freePort(), await freePort()];
  const common = {
    server: { address: '127.0.0.1', stallTimeout: '5s' },
    registry: { peers: ports.map((port) => `http://127.0.0.1:${port}/eureka/`) },
  };
  const routesOf = (forwarder, edition) =>
    JSON.stringify({
      ...common,
      name: 'soak',
      configClient: { urls: `http://127.0.0.1:${ports[2]}/config`, pollInterval: '1s' },
      log: { access: true },
      forwarder,
      redis: redis.url,
      services: {
        steady: { instances: [steady.url], connectTimeout: '30s' },
        mortal: { timeout: '2s', retryable: true, breaker: { sleep: '1s' } },
        // With no breaker, every fault reaches the forwarder, on connections that sound requests share.
        faulty: {
          instances: [faulty.url],
          timeout: '2s',
          breaker: { enabled: false },
          health: { failures: 1000 },
        },
      },
      routes: {
        steady: { serviceId: 'steady', rateLimit: { limit: 100_000, per: '1s' } },
        mortal: { serviceId: 'mortal' },
        faulty: { serviceId: 'faulty' },
        limited: { serviceId: 'steady', rateLimit: { limit: 2, per: '1s' } },
        queued: { serviceId: 'steady', rateLimit: { maxConcurrent: 2, queue: 5, maxWait: '2s' } },
        paced: { serviceId: 'steady', rateLimit: { limit: 50, per: '1s', pace: true } },
        named: { url: `http://origin.soak.test:${steady.port}` },
        costly: { serviceId: 'steady' },
        [`edition-${edition}`]: { serviceId: 'steady' },
      },
    });

  async function start(name, registryPort, workers, forwarder) {
    const routes = (edition) => routesOf(forwarder, edition);
    const files = {
      'routes.yml': routes(0),
      'filters/edition.js': editionFilter(0),
      'filters/blocking.js': BLOCKING_FILTER,
      'filters/costly.js': COSTLY_FILTER,
      'filters/dawdling.js': DAWDLING_FILTER,
    };
    const surroundings = { clockOffset: 0, address: ADDRESSES[0] };
    return Object.assign(
      await startGateway(scope, { name, files, command, heap: HEAP, workers, registryPort, surroundings }),
      { routes },
    );
  }
  const peer = await startGateway(scope, {
    name: 'peer',
    files: {
      'routes.yml': JSON.stringify({ ...common, configServer: { folder: './remote' } }),
      'remote/soak.yml': remoteFile(0),
    },
    command,
    heap: HEAP,
    registryPort: ports[2],
  });
  const [single, pooled] = await Promise.all([
    start('single', ports[0], 1, 'http-proxy'),
    start('pooled', ports[1], 2, 'built-in'),
  ]);
  const gateways = [single, pooled];
  for (const origin of mortals) await register(peer, 'mortal', origin);
  for (const gateway of gateways) await untilServed(gateway, '/mortal/ready');
  return { redis, mortals, steady, gateways, single, pooled, peer };
}

async function startRedis(scope) {
  const port = await freePort();
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', await tempFolder(scope)];
  const redis = await startProgram(scope, [findProgram('redis-server'), ...args], {
    ready: 'Ready to accept',
  });
  return Object.assign(redis, { url: `redis://127.0.0.1:${port}` });
}

export function instanceOf(app, { port }) {
  return {
    app,
    instanceId: `${app}-${port}`,
    hostName: '127.0.0.1',
    ipAddr: '127.0.0.1',
    port: { $: port, '@enabled': 'true' },
    dataCenterInfo: { name: 'MyOwn' },
    leaseInfo: { durationInSecs: 86_400 },
  };
}

export async function register({ registryUrl }, app, origin) {
  const { status, text } = await request(`${registryUrl}apps/${app}`, {
    json: { instance: instanceOf(app, origin) },
  });
  if (status !== 204) throw new Error(`A registration got ${status}: ${text}`);
}

/** Waits until each of the gateway's workers has given a 200 for `path` that `isRight`. */
export async function untilServed(gateway, path, isRight = () => true) {
  const pids = new Set();
  await until(
    async () => {
      // Several at once, as the same idle worker may be the first to each single one.
      const ask = () => request(gateway.url + path, { signal: AbortSignal.timeout(10_000) });
      for (const { status, headers } of await Promise.all(Array.from({ length: 4 }, ask))) {
        if (status === 200 && isRight(headers)) pids.add(headers['x-pid']);
      }
      return pids.size >= gateway.workers;
    },
    { interval: 100 },
  ).catch((cause) => {
    throw new Error(`${gateway.name} does not serve ${path}`, { cause });
  });
}
