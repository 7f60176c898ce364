import { startOrigin } from '../harness/nginx.js';
import { printRates, printTarget, whole } from '../harness/report.js';
import { compare, ratioOf } from '../harness/rounds.js';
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
}

/** All paths share their first segment, so an index on that alone would not pass. */
function tableOf(size) {
  const ids = Array.from({ length: size }, (_, index) => `service-${String(index).padStart(5, '0')}`);
  const routes = Object.fromEntries(ids.map((id) => [id, { path: `/api/${id}/**`, serviceId: 'origin' }]));
  return { name: `${whole(size)} routes`, path: `/api/${ids.at(-1)}/item`, config: { routes } };
}
