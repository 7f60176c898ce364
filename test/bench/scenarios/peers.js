import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { latencyAt } from '../harness/fixed-rate.js';
import { startOrigin } from '../harness/nginx.js';
import { scratchFolder } from '../harness/processes.js';
import { printRates, printTable, printTarget, whole } from '../harness/report.js';
import { compare, fastestOf, interleave, medianOf, ratioOf } from '../harness/rounds.js';
import { startGuarded } from '../subjects/guarded.js';
import { startWithPeers } from '../subjects/peers.js';

export const title = 'beside Zuul, Spring Cloud Gateway, two Node peers and nginx';

const OTHER_LOADS = {
  'A 1 KB POST': {
    path: '/api/item',
    method: 'POST',
    body: 'x'.repeat(1000),
    headers: { 'content-type': 'text/plain' },
  },
  'A 1 MB download': { path: '/api/large', connections: 16 },
};

export async function run(options) {
  const large = join(scratchFolder(), 'large');
  writeFileSync(large, randomBytes(1e6));
  const origin = await startOrigin({ locations: `location = /large { sendfile on; alias ${large}; }` });
  const subjects = await startWithPeers(origin);
  reportStart(subjects);

  console.log('\n### A small GET');
  const small = await compare([...subjects, await startGuarded(origin)], options);
  reportSmall(small);

  // These set no target, so fewer rounds do.
  const rounds = Math.ceil(options.rounds / 2);
  await reportLatency(subjects, small, { ...options, rounds });
  for (const [name, { path, ...load }] of Object.entries(OTHER_LOADS)) {
    console.log(`\n### ${name}`);
    const warmed = subjects.map((subject) => ({
      ...subject,
      path,
      warmUp: Math.ceil((subject.warmUp ?? 20) / 10),
    }));
    const results = await compare(warmed, { ...options, ...load, rounds });
    printRates(results, results[0]);
  }
}

function reportSmall(results) {
  const [gatewright, , fastify, fastGateway, zuul, spring, nginx, guarded] = results;
  const best = fastestOf([fastify, fastGateway]);
  printRates(results, gatewright);
  for (const [peer, atLeast] of [
    [best, 1.5],
    [zuul, 2],
    [spring, 1],
    [nginx, 0.35],
  ]) {
    printTarget(`Gatewright against ${peer.name}`, ratioOf(gatewright, peer), { atLeast });
  }
  printTarget(`${guarded.name} against ${best.name}`, ratioOf(guarded, best), { atLeast: 1.25 });
  printTarget("Memory under load against Zuul's", ratioOf(gatewright, zuul, 'rss'), { atMost: 1 / 3 });
}

async function reportLatency(subjects, small, { rounds, seconds }) {
  const peersOf = (results) => results.slice(2, subjects.length - 1);
  const rate = Math.min(...peersOf(small).map((peer) => medianOf(peer, 'rate'))) / 2;
  console.log(`\n### p99 at ${whole(rate)} requests a second, half of the slowest peer's top rate`);
  const results = await interleave(subjects, rounds, (subject) => latencyAt(subject, rate, seconds));
  const describe = (p99) => (p99 === Infinity ? 'overloaded' : `${(p99 / 1000).toFixed(2)} ms`);
  printTable(results.map((result) => ({ Subject: result.name, p99: describe(medianOf(result, 'p99')) })));
  const [best] = peersOf(results).toSorted((a, b) => medianOf(a, 'p99') - medianOf(b, 'p99'));
  printTarget(`p99 against ${best.name}, the best peer but nginx`, ratioOf(results[0], best, 'p99'), {
    atMost: 1,
  });
}

function reportStart(subjects) {
  console.log('\n### Time to the first answer, from one start each');
  printTable(
    subjects.map(({ name, firstAnswer }) => ({ Subject: name, 'First answer': `${whole(firstAnswer)} ms` })),
  );
  const [gatewright, , , , zuul] = subjects;
  printTarget("Gatewright's against Zuul's", gatewright.firstAnswer / zuul.firstAnswer, { atMost: 1 / 5 });
}
