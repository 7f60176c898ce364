import { startOrigin } from '../harness/nginx.js';
import { printRates, printTarget } from '../harness/report.js';
import { compare, fastestOf, ratioOf } from '../harness/rounds.js';
import { startGatewright, WITH_HTTP_PROXY } from '../subjects/gatewright.js';
import { startNginx } from '../subjects/nginx.js';
import { NODE_PEERS, startNodePeer } from '../subjects/node-peers.js';

export const title = 'a small GET through one route';

export async function run(options) {
  const origin = await startOrigin();
  const subjects = [
    await startGatewright(origin),
    await startGatewright(origin, WITH_HTTP_PROXY),
    await startNginx(origin),
  ];
  for (const name of NODE_PEERS) subjects.push(await startNodePeer(name, origin));
  const results = await compare(subjects, options);
  const [gatewright, , , ...nodePeers] = results;
  const best = fastestOf(nodePeers);

  printRates(results, best);
  printTarget(`Gatewright against ${best.name}, the better Node peer`, ratioOf(gatewright, best), {
    atLeast: 1.2,
  });
}
