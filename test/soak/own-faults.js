// Faults of what a gateway itself runs on. Like those in faults.js, each ends once the gateway has recovered.
import { execFileSync } from 'node:child_process';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../scripts/programs.js';
import { HOUR } from '../support/clock.js';
import { request } from '../support/http.js';
import { until } from '../support/wait.js';
import { ADDRESSES, untilServed } from './stage.js';

export const outage = ({ below }) => sleep(500 + below(2000));
export const everywhere = ({ gateways }, check) => Promise.all(gateways.map(check));

/** Some components are listed only while they are unwell. */
export const untilIs = (gateway, component, status) =>
  until(async () => ((await gateway.health())[component]?.status ?? 'UP') === status, { interval: 200 });

/** Lowers a soft limit of running processes for as long as `action` takes. */
async function underLimit(pids, resource, value, action) {
  const prlimit = (pid, ...args) => execFileSync(findProgram('prlimit'), ['--pid', String(pid), ...args]);
  const before = String(prlimit(pids[0], `--${resource}`, '--noheadings', '--output=SOFT')).trim();
  for (const pid of pids) prlimit(pid, `--${resource}=${value}:`);
  await action();
  for (const pid of pids) prlimit(pid, `--${resource}=${before}:`);
}

/** No connection can be opened, so this must not overlap a fault that kills a worker or calls a registry. */
export async function useUpDescriptors(stage, random, ledger) {
  await everywhere(stage, async (gateway) => {
    const shortages = async () => {
      const { text } = await gateway.admin('/actuator/prometheus');
      return Number(/^gatewright_descriptor_shortages_total (\d+)/m.exec(text)[1]);
    };
    const before = await shortages();
    const pids = [gateway.pid, ...(await gateway.workerPids())];
    // On a busy machine, a gateway may need no descriptor while the limit lasts.
    for (let attempt = 0; attempt < 10; attempt++) {
      const over = ledger.shortage(gateway.url);
      await underLimit(pids, 'nofile', 24, () => sleep(1500 + random.below(2000)));
      await untilIs(gateway, 'descriptors', 'UP');
      await untilServed(gateway, '/steady/back');
      over();
      if ((await shortages()) > before) return;
    }
    throw new Error(`${gateway.name} counted no shortage`);
  });
}

export const DISK_FAULTS = {
  async 'log unread'({ single }) {
    single.stdout.pause();
    // Long paths make long lines in the access log.
    const fill = () => request(`${single.url}/${'x'.repeat(15_000)}`);
    await until(async () => {
      await Promise.all(Array.from({ length: 10 }, fill));
      return (await single.health()).log.details.problem;
    });
    single.stdout.resume();
    await untilIs(single, 'log', 'UP');
  },
  async 'data folder full'({ single }) {
    await underLimit([single.pid], 'fsize', 0, () => untilIs(single, 'dataFolder', 'DEGRADED'));
    await untilIs(single, 'dataFolder', 'UP');
  },
  'data folder deleted': (stage) =>
    everywhere(stage, async ({ cwd }) => {
      // Moved first, as the gateway may be writing in it.
      renameSync(join(cwd, '.gatewright'), join(cwd, 'deleted'));
      rmSync(join(cwd, 'deleted'), { recursive: true, maxRetries: 5 });
      const files = ['admin-secret.json', 'registry/snapshot.jsonl'];
      await until(() => files.every((name) => existsSync(join(cwd, '.gatewright', name))));
    }),
};

export const CLOCK_FAULTS = {
  async 'clock stepped'(stage, random) {
    for (const clockOffset of [-HOUR, HOUR, 0]) {
      await everywhere(stage, async (gateway) => {
        gateway.surround({ clockOffset });
        await outage(random);
        await untilServed(gateway, '/paced/x');
      });
    }
  },
};

let address = ADDRESSES[0];

export const DNS_FAULTS = {
  async 'address changed'(stage) {
    address = ADDRESSES.find((other) => other !== address);
    await everywhere(stage, (gateway) => {
      gateway.surround({ address });
      return untilServed(gateway, '/named/x', (headers) => headers['x-address'] === address);
    });
  },
  async 'DNS failing'(stage) {
    await everywhere(stage, async (gateway) => {
      gateway.surround({ address: undefined });
      await until(
        async () => {
          const { status } = await request(`${gateway.url}/named/x`);
          return status === 200 && (await gateway.health()).dns?.status === 'DEGRADED';
        },
        { interval: 200 },
      );
      gateway.surround({ address });
      await untilIs(gateway, 'dns', 'UP');
    });
  },
};
