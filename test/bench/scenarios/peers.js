import { latencyAt } from '../harness/fixed-rate.js';
import { compareWarm, LOADS, startLoadsOrigin } from '../harness/loads.js';
import { printRates, printTable, printTarget, whole } from '../harness/report.js';
import { compare, fastestOf, interleave, medianOf, ratioOf } from '../harness/rounds.js';
import { startGuarded } from '../subjects/guarded.js';
import { NODE_PEERS } from '../subjects/node-peers.js';
import { likePeers, named, startWithPeers } from '../subjects/peers.js';

export const title = 'beside Zuul, Spring Cloud Gateway, two Node peers, Traefik, Caddy, HAProxy and nginx';

export async function run(options) {
  const origin = await startLoadsOrigin();
  const subjects = await startWithPeers(origin);
  reportStart(subjects);

  console.log(`\n### ${LOADS.small.title}`);
  const small = await compare([...subjects, await startGuarded(origin)], options);
  reportSmall(small);

  const products = subjects.filter(({ name }) => !/^(Gatewright,|Release)/.test(name));
  const download = await compareWarm(products, LOADS.download, options);
  printRates(download, download[0]);
  printTarget('Gatewright against Traefik', ratioOf(download[0], named(download, 'Traefik')), { atLeast: 1 });

  // The run is long enough, and these have no ratio of rates as a target.
  const fewer = { ...options, rounds: Math.ceil(options.rounds / 2) };
  for (const load of [LOADS.browser, LOADS.post, LOADS.upload]) {
    const results = await compareWarm(products, load, fewer);
    printRates(results, results[0]);
  }
  await reportLatency([subjects[0], ...likePeers(subjects)], small, options);
}

function reportSmall(results) {
  const [gatewright, guarded, zuul] = [results[0], results.at(-1), named(results, 'Zuul 1')];
  printRates(results, gatewright);
  for (const [peer, atLeast] of [
    [named(results, 'Traefik'), 1.7],
    [fastestOf(NODE_PEERS.map((name) => named(results, name))), 2.5],
    [zuul, 2.5],
    [named(results, 'Spring Cloud Gateway'), 2.5],
    [named(results, 'nginx'), 0.4],
  ]) {
    printTarget(`Gatewright against ${peer.name}`, ratioOf(gatewright, peer), { atLeast });
  }
  printTarget(`${guarded.name} against plain`, ratioOf(guarded, gatewright), { atLeast: 0.85 });
  printTarget("Memory under load against Zuul's", ratioOf(gatewright, zuul, 'rss'), { atMost: 1 / 3 });
}

async function reportLatency(subjects, small, { rounds, seconds }) {
  const rate = Math.min(...likePeers(small).map((peer) => medianOf(peer, 'rate'))) / 2;
  console.log(`\n### p99 at ${whole(rate)} requests a second, half of the slowest peer's top rate`);
  const results = await interleave(subjects, rounds, (subject) => latencyAt(subject, rate, seconds));
  const describe = (p99) => (p99 === Infinity ? 'overloaded' : `${(p99 / 1000).toFixed(2)} ms`);
  printTable(results.map((result) => ({ Subject: result.name, p99: describe(medianOf(result, 'p99')) })));
  const [best] = likePeers(results).toSorted((a, b) => medianOf(a, 'p99') - medianOf(b, 'p99'));
  printTarget(
    `p99 against ${best.name}, the best peer but nginx and HAProxy`,
    ratioOf(results[0], best, 'p99'),
    {
      atMost: 1,
    },
  );
}

function reportStart(subjects) {
  console.log('\n### Time to the first answer, from one start each');
  printTable(
    subjects.map(({ name, firstAnswer }) => ({ Subject: name, 'First answer': `${whole(firstAnswer)} ms` })),
  );
  const [gatewright, zuul] = [subjects[0], named(subjects, 'Zuul 1')];
  printTarget("Gatewright's against Zuul's", gatewright.firstAnswer / zuul.firstAnswer, { atMost: 1 / 5 });
}
