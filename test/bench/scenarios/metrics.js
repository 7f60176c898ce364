import { startOrigin } from '../harness/nginx.js';
import { printRates, printTarget } from '../harness/report.js';
import { compare, ratioOf } from '../harness/rounds.js';
import { startGatewright } from '../subjects/gatewright.js';

export const title = 'what counting requests costs';

export async function run(options) {
  const origin = await startOrigin();
  const results = await compare(
    [
      await startGatewright(origin, { name: 'Metrics off', config: { metrics: { enabled: false } } }),
      await startGatewright(origin, { name: 'Metrics on' }),
    ],
    options,
  );
  const [off, on] = results;
  printRates(results, off);
  printTarget('Metrics on against off', ratioOf(on, off), { atLeast: 0.95 });
}
