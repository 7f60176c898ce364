// Gives a real Zuul and Gatewright the same files, origins and requests. Whatever differs must be a row of
// the table in docs/reference/differences.md. The last tests hold the table to what the others saw.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { NO_SHEDDING, startGateway } from '../support/gateway.js';
import { request, serve } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { startZuulHost } from './support/zuul.js';
import { compare, observeGatewright, observeZuul, outcomeOf } from './zuul/compare.js';
import { rowFor, ROWS, UNCOMPARED } from './zuul/differences.js';
import { SCENARIOS } from './zuul/scenarios/index.js';
import { hasSamples } from './zuul/scenarios/samples.js';
import { setStage } from './zuul/stage.js';

const test = needs('java', 'javac', 'mvn');

let host;
const compared = { configurations: 0, requests: 0, forwarded: 0, rows: new Set() };

test.before(async () => (host = await startZuulHost()));
test.after.always(() => host?.stop('SIGKILL'));

for (const scenario of SCENARIOS) {
  test.serial(scenario.title, async (t) => {
    const stage = await setStage(t, scenario);
    const zuul = await observeZuul(host, scenario, stage);
    const ours = await observeGatewright(t, scenario, stage);
    const faults = stage.probes.flatMap((probe, index) =>
      faultsOf(scenario, probe, { zuul: zuul[index], ours: ours[index] }).map(
        (fault) => `${probe.send} (probe ${index}): ${fault}`,
      ),
    );
    compared.configurations++;
    compared.requests += zuul.length;
    compared.forwarded += zuul.filter(({ calls }) => calls.length > 0).length;
    t.deepEqual(faults, []);
  });
}

if (!hasSamples && process.env.SAMPLES !== 'none')
  test.skip('the samples: ../shared/samples/zuul is absent', () => {});

test.serial('at least 25 configurations were compared, and 500 requests that reached an origin', (t) => {
  const { configurations, requests, forwarded } = compared;
  t.log(`${configurations} configurations, ${requests} requests, ${forwarded} of them forwarded`);
  t.true(configurations >= 25);
  t.true(forwarded >= 500);
});

test.serial('each row of the table was seen', (t) => {
  const unseen = ROWS.map(({ id }) => id).filter((id) => !compared.rows.has(id));
  t.deepEqual(unseen.sort(), UNCOMPARED.toSorted());
});

test.serial('each way back that the table names has a scenario', (t) => {
  const restored = new Set(SCENARIOS.flatMap(({ restores = [] }) => restores));
  const restorable = ROWS.filter(({ hasKey }) => hasKey).map(({ id }) => id);
  t.deepEqual(restorable.sort(), [...restored].sort());
});

test.serial("compare, on Zuul's own access log, finds only the filter that was not ported", async (t) => {
  const origin = await serve(t, ({ url }, res) =>
    res.setHeader('content-type', 'application/json').end(JSON.stringify({ url, id: Math.random() })),
  );
  const route = (name) => ({ path: `/${name}/**`, url: origin.url });
  const ported = {
    routes: { users: route('users'), orders: route('orders') },
    host: { 'socket-timeout-millis': 60_000 },
  };
  const policy = { limit: 1000, 'refresh-interval': 3600 };
  const ratelimit = { enabled: true, repository: 'JPA', 'policy-list': { orders: [policy] } };
  const logs = await tempFolder(t, {});
  const accesslog = { enabled: true, directory: logs, prefix: 'access', rotate: false, buffered: false };
  const file = JSON.stringify({ server: { tomcat: { accesslog } }, zuul: { ...ported, ratelimit } });
  const gateway = await startGateway(t, { server: NO_SHEDDING, zuul: ported });
  const paths = ['/users/1', '/users/a%20b?page=2&q=%26', '/users/', '/orders/1', '/orders/2'];
  const log = join(logs, 'access.log');

  const { code, stdout } = await host.run(
    await tempFolder(t, { 'application.yml': file }),
    ['rateLimit'],
    async (url) => {
      for (const path of paths) await request(url + path);
      await until(async () => (await readFile(log, 'utf8')).split('\n').length > paths.length);
      return runCli(t, ['compare', '--old', url, '--new', gateway.url, log, '--json', '--timeout', '2m']);
    },
  );
  const report = JSON.parse(stdout);
  t.is(code, 1);
  for (const { route, cause } of report.groups)
    t.regex(`${route} ${cause}`, /^\/orders\/\*\* header x-ratelimit-.* is missing$/);
  t.like(report, { total: 5, different: 2, statuses: { 200: 5 }, unreadable: { count: 0 } });
});

function faultsOf(scenario, probe, seen) {
  const differences = compare(seen.zuul, seen.ours).map((each) => ({ ...each, scenario, probe, seen }));
  const faults = differences.flatMap((difference) => {
    const { aspect, zuul, ours } = difference;
    const row = rowFor(difference);
    compared.rows.add(row);
    if (row && !scenario.restores?.includes(row)) return [];
    const verdict = row
      ? `the key for ${row} should prevent this`
      : 'this is not in docs/reference/differences.md';
    return `${aspect} is ${JSON.stringify(ours)}, and Zuul's is ${JSON.stringify(zuul)}: ${verdict}`;
  });
  if (!probe.differs) return faults;
  const { row, outcome } = probe.differs;
  if (outcomeOf(seen.ours) !== outcome) faults.push(`${outcomeOf(seen.ours)}, where ${outcome} is right`);
  if (differences.every((difference) => isCommon(difference))) faults.push(`${row} no longer shows here`);
  return faults;
}

/** Whether a difference would have a row without its probe naming one. */
function isCommon(difference) {
  return rowFor({ ...difference, probe: { ...difference.probe, differs: undefined } }) !== undefined;
}
