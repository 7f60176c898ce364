import { ensurePrograms } from '../../../scripts/debian.js';
import { installHint } from '../../../scripts/programs.js';
import { request } from '../../support/http.js';
import { startGatewright, WITH_HTTP_PROXY } from './gatewright.js';
import { buildJavaPeers, startSpringCloudGateway, startZuulPeer } from './java-peers.js';
import { startNginx } from './nginx.js';
import { NODE_PEERS, startNodePeer } from './node-peers.js';

const STARTERS = [
  startGatewright,
  (origin) => startGatewright(origin, WITH_HTTP_PROXY),
  ...NODE_PEERS.map((name) => (origin) => startNodePeer(name, origin)),
  startZuulPeer,
  startSpringCloudGateway,
  startNginx,
];

/** Starts Gatewright with each forwarder, then every peer, with nginx last. */
export async function startWithPeers(origin) {
  const missing = ensurePrograms(['java', 'javac', 'mvn']);
  if (missing.length > 0) throw new Error(installHint(missing));
  await buildJavaPeers();
  const subjects = [];
  for (const start of STARTERS) subjects.push(await startTimed(start, origin));
  return subjects;
}

/** Adds `firstAnswer`: milliseconds from the process's start to the end of its first proxied request. */
async function startTimed(start, origin) {
  const subject = await start(origin);
  const { status } = await request(subject.url + subject.path);
  if (status !== 200) throw new Error(`${subject.name} answered ${status}`);
  return Object.assign(subject, { firstAnswer: performance.now() - subject.startedAt });
}
