// Each fault does its harm, mends it, and waits until the gateways have recovered.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from '../support/http.js';
import { until } from '../support/wait.js';
import {
  CLOCK_FAULTS,
  DISK_FAULTS,
  DNS_FAULTS,
  everywhere,
  outage,
  untilIs,
  useUpDescriptors,
} from './own-faults.js';
import { editionFilter, register, remoteFile, untilServed } from './stage.js';

let edition = 0;
let remoteEdition = 0;

async function killAndStart(program, random, meanwhile) {
  await program.kill();
  await Promise.all([outage(random), meanwhile?.()]);
  await program.start();
}

async function freeze(program, random) {
  program.signal('SIGSTOP');
  await outage(random);
  program.signal('SIGCONT');
}

async function arrive(stage, registry, app) {
  await register(registry, app, stage.steady);
  await everywhere(stage, (gateway) => untilServed(gateway, `/${app}/x`));
}

async function leave(stage, { registryUrl }, app) {
  await request(`${registryUrl}apps/${app}/${app}-${stage.steady.port}`, { method: 'DELETE' });
  await everywhere(stage, ({ url }) =>
    until(async () => (await request(`${url}/${app}/x`)).status === 404, { interval: 200 }),
  );
}

const untilLimitsAre = (stage, status) =>
  everywhere(stage, (gateway) => untilIs(gateway, 'rateLimits', status));

async function untilReplaced(pooled, victim, gone) {
  await until(async () => !(await pooled.workerPids()).includes(victim), { interval: 100 });
  gone();
  const isWhole = async () => (await pooled.workerPids()).length === pooled.workers;
  await until(isWhole, { interval: 200, timeout: 150_000 });
  await untilServed(pooled, '/steady/back');
}

/** Each lane runs its faults in turn, beside the other lanes. */
export const LANES = [
  {
    'origin killed': ({ mortals }, random) => killAndStart(random.pick(mortals), random),
    'origin frozen': ({ mortals }, random) => freeze(random.pick(mortals), random),
    async 'all origins killed'(stage, random) {
      await Promise.all(stage.mortals.map((origin) => killAndStart(origin, random)));
      await everywhere(stage, (gateway) => untilServed(gateway, '/mortal/back'));
    },
  },
  {
    async reload(stage) {
      const wanted = String(++edition);
      await everywhere(stage, (gateway) => {
        gateway.write('filters/edition.js', editionFilter(wanted));
        gateway.write('routes.yml', gateway.routes(wanted));
        return untilServed(gateway, `/edition-${wanted}/x`, (headers) => headers['x-edition'] === wanted);
      });
    },
    async 'broken reload'(stage) {
      await everywhere(stage, async (gateway) => {
        gateway.write('routes.yml', 'routes: [');
        await until(async () => (await request(`${gateway.url}/actuator/info`)).json.reload.error, {
          interval: 200,
        });
        gateway.write('routes.yml', gateway.routes(edition));
      });
    },
  },
  {
    async 'Redis killed'(stage, random) {
      await killAndStart(stage.redis, random, () => untilLimitsAre(stage, 'DEGRADED'));
      await untilLimitsAre(stage, 'UP');
    },
    async 'Redis frozen'(stage, random) {
      await freeze(stage.redis, random);
      await untilLimitsAre(stage, 'UP');
    },
  },
  {
    async 'peer killed'(stage, random) {
      const { peer, single } = stage;
      // The same names each time, as a service's breaker and its timer are kept for up to 20 minutes.
      const [missed, later] = ['missed', 'later'];
      await killAndStart(peer, random, () => arrive(stage, single, missed));
      // The peer must learn what it missed, and its own writes must travel again.
      await until(async () => (await request(`${peer.registryUrl}apps/${missed}`)).status === 200);
      await arrive(stage, peer, later);
      await Promise.all([leave(stage, single, missed), leave(stage, peer, later)]);
    },
    async 'config server killed'(stage, random) {
      const wanted = ++remoteEdition;
      await killAndStart(stage.peer, random, async () => {
        await everywhere(stage, (gateway) => untilIs(gateway, 'configClient', 'DEGRADED'));
        stage.peer.write('remote/soak.yml', remoteFile(wanted));
      });
      await everywhere(stage, (gateway) => untilServed(gateway, `/remote-${wanted}/x`));
    },
    async 'config server frozen'(stage, random) {
      await freeze(stage.peer, random);
      await everywhere(stage, (gateway) => untilIs(gateway, 'configClient', 'UP'));
    },
  },
  {
    async 'worker killed'({ pooled }, random, ledger) {
      const victim = random.pick(await pooled.workerPids());
      const gone = ledger.crash(pooled.url);
      // Frozen first, so that it dies with requests that it has not yet read.
      process.kill(victim, 'SIGSTOP');
      const kill = () => process.kill(victim, 'SIGKILL');
      // A frozen worker would not notice that an interrupted run has killed its parent.
      process.on('exit', kill);
      await sleep(random.below(500));
      process.off('exit', kill);
      kill();
      await untilReplaced(pooled, victim, gone);
    },
    async 'worker blocked'({ pooled }, _random, ledger) {
      const gone = ledger.crash(pooled.url);
      const file = join(pooled.cwd, 'blocked.pid');
      rmSync(file, { force: true });
      // A busy gateway may shed the request.
      const block = () => existsSync(file) || request(`${pooled.url}/block`).then(() => false);
      const cut = until(block, { interval: 200 });
      // On a busy machine, health may list the other worker too.
      const victim = await until(() => Number(readFileSync(file, 'utf8')));
      await until(async () => (await pooled.health()).workers.details.blocked.includes(victim), {
        interval: 200,
      });
      await untilReplaced(pooled, victim, gone);
      await cut;
    },
  },
  DISK_FAULTS,
  CLOCK_FAULTS,
  DNS_FAULTS,
];

/** Those that keep a gateway from taking connections, and so run between the rounds of the others. */
export const LONE_FAULTS = { 'descriptors used up': useUpDescriptors };
