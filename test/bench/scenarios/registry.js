import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN } from '../../../scripts/compile.js';
import { startEureka } from '../../interop/support/programs.js';
import { freePort, request } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { atRate, Fleet } from '../harness/fleet.js';
import { CORES } from '../harness/machine.js';
import { startOrigin } from '../harness/nginx.js';
import { scratchFolder, startServer } from '../harness/processes.js';
import { MB, megabytes, printTable, printTarget, whole } from '../harness/report.js';
import { interleave, median, medianOf, ratioOf } from '../harness/rounds.js';
import { peakRssDuring, usageOf } from '../harness/usage.js';

export const title = 'the registry, beside a Eureka server';

/** The hold outlasts the lease, so an instance whose heartbeats were not counted is evicted within it. */
const LARGE = { size: 50_000, lease: 45, hold: 50 };
const SMALL_SIZE = 10_000;
const FETCHES = 5;

const milliseconds = (value) => `${value.toFixed(1)} ms`;

export async function run(options) {
  const origin = await startOrigin();
  await timeToFirstRequest(origin, options);

  const eureka = await startEureka({ jvmFlags: [], prefix: ['taskset', '--cpu-list', CORES.subject] });
  const subjects = [];
  const fill = async (name, server, size, lease) => {
    const fleet = new Fleet(server.registryUrl, size, lease);
    subjects.push({ ...server, name: `${name}, ${whole(size)} instances`, fleet });
    await fleet.registerAll();
    return subjects.at(-1);
  };
  try {
    // The JVM needs the longer warm-up.
    await (await fill('Eureka', eureka, SMALL_SIZE)).fleet.heartbeatFlatOut(10 * options.seconds);
    await (
      await fill('Gatewright', await startNode(origin), SMALL_SIZE)
    ).fleet.heartbeatFlatOut(options.seconds);
    await hold(await fill('Gatewright', await startNode(origin), LARGE.size, LARGE.lease));
    await compareHeartbeats(subjects, options);
    await reportFetches(subjects.slice(1), options);
  } finally {
    await Promise.all([eureka.stop('SIGKILL'), ...subjects.map(({ fleet }) => fleet.close())]);
  }
}

async function startNode(origin, peers = []) {
  const [cwd, port, registryPort] = [scratchFolder(), await freePort(), await freePort()];
  const config = {
    server: { port, address: '127.0.0.1' },
    // Self-preservation would hide wrong evictions.
    registry: { port: registryPort, peers, selfPreservation: { enabled: false } },
    routes: { api: { path: '/api/**', url: origin.url } },
  };
  writeFileSync(join(cwd, 'routes.yml'), JSON.stringify(config));
  const server = await startServer([process.execPath, MAIN, 'start'], {
    port,
    cwd,
    readyPath: '/actuator/health',
  });
  return { ...server, registryUrl: `http://127.0.0.1:${registryPort}/eureka/` };
}

async function timeToFirstRequest(origin, { rounds }) {
  const far = await startNode(origin);
  const near = await startNode(origin, [far.registryUrl]);
  const fleet = new Fleet(near.registryUrl, 0);
  const port = { $: Number(new URL(origin.url).port), '@enabled': 'true' };
  let number = 0;
  const [direct, throughPeer] = await interleave([near, far], rounds, ({ url }) =>
    timed(async () => {
      const app = `new-${++number}`;
      await fleet.register(number, { app, port });
      await until(async () => (await request(`${url}/${app}/item`)).status === 200, { interval: 1 });
    }),
  );
  const what = 'From registration to the first routed request';
  printTarget(what, median(direct.samples), { atMost: 50, format: milliseconds });
  printTarget(`${what}, through a peer`, median(throughPeer.samples), { atMost: 1000, format: milliseconds });
  await Promise.all([fleet.close(), near.stop(), far.stop()]);
}

/** A heartbeat that finds its instance evicted gets 404, and fails the run. */
async function hold({ name, fleet, pid, url }) {
  const waits = { with: [], without: [] };
  let fetching = 0;
  const churn = async (number) => {
    await fleet.register(fleet.size + number);
    await fleet.cancel(fleet.size + number);
  };
  const fetchAll = async () => {
    fetching++;
    await fleet.call('GET', 'apps');
    fetching--;
  };
  const route = async () => {
    const samples = fetching > 0 ? waits.with : waits.without;
    samples.push(await timed(() => request(`${url}/api/item`)));
  };
  const peak = await peakRssDuring(pid, () =>
    Promise.all([
      atRate(fleet.size / 30, LARGE.hold, () => fleet.heartbeat()),
      atRate(20, LARGE.hold, churn),
      atRate(2, LARGE.hold, () => fleet.call('GET', 'apps/delta')),
      atRate(0.2, LARGE.hold, fetchAll),
      atRate(50, LARGE.hold, route),
    ]),
  );
  printTarget(`${name}: peak memory`, peak, { atMost: 1000 * MB, format: megabytes });
  printTable(
    Object.entries(waits).map(([when, samples]) => ({
      'Routed requests': `${when} a full fetch under way`,
      Median: milliseconds(median(samples)),
      Slowest: milliseconds(Math.max(...samples)),
    })),
  );
}

async function compareHeartbeats(subjects, { rounds, seconds }) {
  const results = await interleave(subjects, rounds, async ({ fleet, pid }) => {
    const before = usageOf(pid).cpu;
    const count = await fleet.heartbeatFlatOut(seconds / 2);
    return { rate: count / ((usageOf(pid).cpu - before) / 1e6) };
  });
  const [eureka, small, large] = results;
  printTable(
    results.map((result) => ({
      Subject: result.name,
      'Heartbeats per CPU-second': whole(medianOf(result, 'rate')),
    })),
  );
  printTarget(`${small.name} against Eureka`, ratioOf(small, eureka), { atLeast: 2 });
  printTarget(`${large.name} against ${whole(SMALL_SIZE)}`, ratioOf(large, small), { atLeast: 0.8 });
}

/** What a client's fetch costs the registry when something has changed since the last one. */
async function reportFetches(subjects, { rounds }) {
  const results = await interleave(subjects, rounds, async ({ fleet, pid }) => {
    const before = usageOf(pid).cpu;
    let bytes;
    for (let count = 0; count < FETCHES; count++) {
      await fleet.register(count, { metadata: { changedAt: String(Date.now()) } });
      bytes = await fleet.call('GET', 'apps');
    }
    return { cpu: (usageOf(pid).cpu - before) / FETCHES / 1000, bytes };
  });
  printTable(
    results.map((result) => ({
      Subject: result.name,
      'CPU for a change and a full fetch': milliseconds(medianOf(result, 'cpu')),
      Gzipped: megabytes(medianOf(result, 'bytes')),
    })),
  );
}

async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}
