import { Pool } from 'undici';
import { until } from '../../support/wait.js';
import { startOrigin } from '../harness/nginx.js';
import { MB, megabytes, printTable, printTarget, whole } from '../harness/report.js';
import { usageOf } from '../harness/usage.js';
import { startGatewright } from '../subjects/gatewright.js';

export const title = 'memory of a million distinct rate-limited clients';

/** The bound that docs/reference/guards.md states. */
const BOUND = 64 * MB;
/** One round more than asked for is run, so the default of nine makes a million. */
const CLIENTS_PER_ROUND = 100_000;
const CONNECTIONS = 16;
const PIPELINING = 16;
/** About the longest that is stored as it is. Longer keys are hashed, and take less. */
const NAME_LENGTH = 64;

export async function run({ rounds }) {
  const route = {
    path: '/api/**',
    serviceId: 'origin',
    rateLimit: { limit: 2, per: '1h', by: 'header:X-Client' },
  };
  const gateway = await startGatewright(await startOrigin(), {
    heapProbe: true,
    config: { routes: { api: route } },
  });
  // Answering right after the limit, instead of proxying, keeps the run short.
  gateway.write(
    'filters/answer.js',
    `export default { type: 'pre', order: 6, run: (ctx) => ctx.reply(204) };`,
  );
  const pool = new Pool(gateway.url, { connections: CONNECTIONS, pipelining: PIPELINING });
  const statusOf = async (client) => {
    const headers = { 'x-client': String(client).padStart(NAME_LENGTH, '0') };
    const { statusCode, body } = await pool.request({
      method: 'GET',
      path: gateway.path,
      headers,
      blocking: false,
    });
    await body.dump();
    return statusCode;
  };

  let probes = 0;
  await until(async () => (await statusOf(`probe ${probes++}`)) === 204);
  const before = await gateway.liveHeap();
  const samples = [];
  for (let round = 0; round <= rounds; round++) {
    await visit(statusOf, round * CLIENTS_PER_ROUND);
    const clients = (round + 1) * CLIENTS_PER_ROUND;
    samples.push({ clients, added: (await gateway.liveHeap()) - before, rss: usageOf(gateway.pid).rss });
  }
  await pool.close();

  printTable(
    samples.map(({ clients, added, rss }) => ({
      Clients: whole(clients),
      'Added to the live heap': megabytes(added),
      RSS: megabytes(rss),
    })),
  );
  printTarget('Most added', Math.max(...samples.map(({ added }) => added)), {
    atMost: BOUND,
    format: megabytes,
  });
}

/** Every tenth client comes twice, which fills the heavy users' half of the table too. */
async function visit(statusOf, first) {
  let next = first;
  async function send() {
    while (next < first + CLIENTS_PER_ROUND) {
      const client = next++;
      for (let left = client % 10 === 0 ? 2 : 1; left > 0; left--) {
        const status = await statusOf(client);
        if (status !== 204) throw new Error(`Client ${client} got a ${status} within its limit`);
      }
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS * PIPELINING }, send));
}
