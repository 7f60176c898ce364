import { request } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { startOrigin } from '../harness/nginx.js';
import { printRates, printTable, printTarget, whole } from '../harness/report.js';
import { compare, interleave, median, ratioOf } from '../harness/rounds.js';
import { startGatewright } from '../subjects/gatewright.js';

export const title = 'the last route of a long table';

export async function run(options) {
  const origin = await startOrigin();
  const subjects = [
    await startGatewright(origin, tableOf(10)),
    await startGatewright(origin, tableOf(10_000)),
  ];
  const [short, long] = await compare(subjects, options);

  printRates([short, long], short);
  printTarget(`${long.name} against ${short.name}`, ratioOf(long, short), { atLeast: 0.9 });

  const reloads = await interleave(subjects, options.rounds, timeReload);
  printTable(
    reloads.map(({ name, samples }) => ({
      Subject: name,
      'From a save to the new route': `${whole(median(samples))} ms`,
    })),
  );
}

let reloadCount = 0;

async function timeReload({ url, reconfigure, config }) {
  const id = `added-${reloadCount++}`;
  reconfigure({ routes: { ...config.routes, [id]: { serviceId: 'origin' } } });
  const savedAt = performance.now();
  await until(async () => (await request(`${url}/${id}/item`)).status === 200, { interval: 10 });
  return performance.now() - savedAt;
}

/** All paths share their first segment, so an index on that alone would not pass. */
function tableOf(size) {
  const ids = Array.from({ length: size }, (_, index) => `service-${String(index).padStart(5, '0')}`);
  const routes = Object.fromEntries(ids.map((id) => [id, { path: `/api/${id}/**`, serviceId: 'origin' }]));
  return { name: `${whole(size)} routes`, path: `/api/${ids.at(-1)}/item`, config: { routes } };
}
