import test from 'ava';
import { until } from '../../support/wait.js';
import { KIB, MIB, startCapped } from './support.js';

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

const doubling = (line) => lines(30, (level) => ` a${level + 1}: ${line(`a${level}`, `a${level + 1}`)}`);

const PAST_THE_LIMITS = [
  ['#'.repeat(8 * MIB + 1), /larger than 8 MB/],
  [`spring: [${'0,'.repeat(4 * MIB - 10)}]`, /more than 250000 values/],
  [`spring:\n${lines(600_000, (index) => ` k${index}: 0`)}`, /more than 250000 values/],
  ['---\n'.repeat(MIB), /more than 250000 values/],
  [`spring: ${'['.repeat(4 * MIB)}`, /more than 250000 values/],
  [`spring:\n ${'- '.repeat(100)}`, /more than 64 deep/],
  [`spring.${'k'.repeat(KIB / 2)}:\n ${'k'.repeat(KIB / 2)}: 0`, /longer than 1024/],
  [`spring:\n a0: &a0 x\n${doubling((last, own) => `&${own} [*${last}, *${last}]`)}`, /aliases expanded/],
  [
    `routes.a.url: \${spring.a30}\nspring:\n a0: x\n${doubling((last) => `\${spring.${last}}`.repeat(2))}`,
    /characters/,
  ],
  [`spring.profiles.active: ${Array.from({ length: 100 }, (_, index) => `p${index}`)}`, /64 profiles/],
];

test.serial('a reload refuses files that are past the limits', async (t) => {
  const gateway = await startCapped(t, 512, {});
  for (const [text, reason] of PAST_THE_LIMITS) {
    gateway.write('routes.yml', text);
    t.regex((await gateway.admin('/actuator/refresh', { method: 'POST' })).text, reason);
  }
});

test.serial('a reload takes a file that is at the limits', async (t) => {
  const gateway = await startCapped(t, 512, {});
  const routes = lines(10_000, (index) => ` r${index}: { path: /r${index}/**, serviceId: s${index} }`);
  const text = `routes:\n${routes}\nspring:\n${lines(215_000, (index) => ` k${index}: 0`)}\n`;
  gateway.write('routes.yml', text.padEnd(8 * MIB, '#'));
  const isOver = async () => !gateway.isRunning || (await gateway.request('/r9999/x')).status !== 404;
  await until(isOver, { timeout: 500_000, interval: 500 });
  t.is((await gateway.request('/r9999/x')).status, 503);
});

test.serial('the nginx manager takes a tree that is at the limits, and refuses more', async (t) => {
  const gateway = await startCapped(t, 1024, {
    routes: { nginx: { serviceId: 'nginx-manager', timeout: '10m' } },
  });
  const main = { path: 'nginx.conf', content: 'events {}\nhttp { include parts/*; }' };
  const importTree = (...contents) => {
    const files = [main, ...contents.map((content, index) => ({ path: `parts/${index}`, content }))];
    return gateway.admin('/nginx/groups/web/draft/tree', { method: 'PUT', json: { files } });
  };
  const problemsOf = async (...contents) => (await importTree(...contents)).json.problems;
  t.deepEqual(await problemsOf(...Array(9999).fill(`#${'x'.repeat(3 * KIB)}\n`)), []);
  t.deepEqual(await problemsOf('index a;\n'.repeat(499_000)), []);
  const [{ message }] = await problemsOf(...Array(15).fill('a;'.repeat(999_000)));
  t.regex(message, /more than 1000000 words/);
  t.regex((await importTree('#'.repeat(16 * MIB + 1))).json.message, /16 MiB/);
});
