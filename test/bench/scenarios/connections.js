import { fileURLToPath } from 'node:url';
import { freePort } from '../../support/http.js';
import { measure } from '../harness/load.js';
import { CORES } from '../harness/machine.js';
import { startOrigin } from '../harness/nginx.js';
import { startServer } from '../harness/processes.js';
import { megabytes, printTable, whole } from '../harness/report.js';
import { compare, medianOf } from '../harness/rounds.js';
import { startWithPeers } from '../subjects/peers.js';

export const title = '1,000 connections to an origin that takes 100 ms, beside the peers';

/** Rounds are long, as each begins by opening its connections. A subject may shed what it cannot carry. */
const LOAD = { connections: 1000, seconds: 5, statuses: [200, 503] };

export async function run({ rounds }) {
  const subjects = await startWithPeers(await startSlowOrigin());
  // The slow route alone would bring too few requests to warm a JVM up.
  for (const subject of subjects) await measure(subject, { seconds: subject.warmUp ?? 6 });
  const slow = subjects.map((subject) => ({ ...subject, path: '/api/slow', warmUp: LOAD.seconds }));
  const results = await compare(slow, { ...LOAD, rounds: Math.ceil(rounds / 2) });
  printTable(
    results.map((result) => ({
      Subject: result.name,
      'Served/s': whole(medianOf(result, 'served')),
      'Shed/s': whole(medianOf(result, 'refused')),
      'CPU per answer': `${whole(medianOf(result, 'cpu'))} µs`,
      Memory: megabytes(medianOf(result, 'rss')),
    })),
  );
}

async function startSlowOrigin() {
  const port = await freePort();
  const script = fileURLToPath(new URL('../harness/slow-origin.js', import.meta.url));
  await startServer([process.execPath, script, port], { port, core: CORES.load });
  return startOrigin({
    http: `upstream slow { server 127.0.0.1:${port}; keepalive 2048; keepalive_requests 1000000000; }`,
    locations:
      'location = /slow { proxy_pass http://slow; proxy_http_version 1.1; proxy_set_header Connection ""; }',
  });
}
