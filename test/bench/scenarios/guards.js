import { assertNoFailures, startLoad } from '../harness/load.js';
import { startOrigin } from '../harness/nginx.js';
import { printRates, printTarget, whole } from '../harness/report.js';
import { compare, ratioOf } from '../harness/rounds.js';
import { startGatewright } from '../subjects/gatewright.js';
import { startGuarded, writeTokens } from '../subjects/guarded.js';

export const title = 'tokens, limits and breakers';

const LIMIT = 5_000;

export async function run(options) {
  const origin = await startOrigin();
  const guarded = await startGuarded(origin, {
    services: { broken: { instances: [origin.url], breaker: { force: 'open' } } },
    routes: {
      spent: { serviceId: 'origin', rateLimit: { limit: 1, per: '1h' } },
      limited: { serviceId: 'origin', rateLimit: { limit: LIMIT, per: '1s' } },
      broken: { serviceId: 'broken' },
    },
  });
  const route = (name, path, load) => ({ ...guarded, name, path, load, warmUp: options.seconds });
  const subjects = [
    await startGatewright(origin, { name: 'Plain' }),
    { ...guarded, name: 'JWT, limit and breaker' },
    route('401, wrong signature', '/api/item', {
      statuses: [401],
      tokensFile: writeTokens('another secret'),
    }),
    route('429, over the limit', '/spent/item', { statuses: [200, 429] }),
    route('503, breaker open', '/broken/item', { statuses: [503] }),
  ];
  const results = await compare(subjects, options);
  const [plain, admitted, ...refusals] = results;

  printRates(results, plain);
  printTarget(`${admitted.name} against ${plain.name}`, ratioOf(admitted, plain), { atLeast: 0.85 });
  for (const refusal of refusals) {
    printTarget(`${refusal.name} against ${plain.name}`, ratioOf(refusal, plain), { atLeast: 1 });
  }
  await checkLimit(`${guarded.url}/limited/item`, 5 * options.seconds);
}

/** Offers all that the machine can, and counts what is admitted. */
async function checkLimit(url, seconds) {
  const totals = await startLoad(url, { seconds, statuses: [200, 429] }).totals;
  assertNoFailures('The limited route', totals);
  const perSecond = (count) => (count / totals.microseconds) * 1e6;
  const what = `Admitted a second by a limit of ${whole(LIMIT)}, of ${whole(perSecond(totals.requests))} offered`;
  printTarget(what, perSecond(totals.successes), { atLeast: 0.95 * LIMIT, format: whole });
  printTarget(what, perSecond(totals.successes), { atMost: 1.05 * LIMIT, format: whole });
}
