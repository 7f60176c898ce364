import { createSecretKey, randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import jwt from 'jsonwebtoken';
import { assertNoFailures, startLoad } from '../harness/load.js';
import { startOrigin } from '../harness/nginx.js';
import { scratchFolder } from '../harness/processes.js';
import { printRates, printTarget, whole } from '../harness/report.js';
import { compare, ratioOf } from '../harness/rounds.js';
import { startGatewright } from '../subjects/gatewright.js';

export const title = 'tokens, limits and breakers';

const TOKENS = 1_000;
const LIMIT = 5_000;

export async function run(options) {
  const origin = await startOrigin();
  const secret = randomBytes(32).toString('hex');
  const guarded = await startGatewright(origin, { config: guardedConfig(origin, secret) });
  const route = (name, path, load) => ({ ...guarded, name, path, load, warmUp: options.seconds });
  const subjects = [
    await startGatewright(origin, { name: 'Plain' }),
    { ...guarded, name: 'JWT, limit and breaker', load: { tokensFile: writeTokens(secret) } },
    route('401, wrong signature', '/api/item', { statuses: [401], tokensFile: writeTokens(`not ${secret}`) }),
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

function guardedConfig(origin, secret) {
  return {
    auth: { jwt: { secret }, claimHeaders: { 'x-user': 'sub' } },
    services: {
      origin: { instances: [origin.url] },
      broken: { instances: [origin.url], breaker: { force: 'open' } },
    },
    routes: {
      api: {
        serviceId: 'origin',
        auth: { roles: ['customer'] },
        rateLimit: { limit: 1e6, per: '1s', by: 'user' },
      },
      spent: { serviceId: 'origin', rateLimit: { limit: 1, per: '1h' } },
      limited: { serviceId: 'origin', rateLimit: { limit: LIMIT, per: '1s' } },
      broken: { serviceId: 'broken' },
    },
  };
}

function writeTokens(secret) {
  const key = createSecretKey(secret, 'utf8');
  const tokens = Array.from({ length: TOKENS }, (_, index) =>
    jwt.sign({ sub: `user-${index}`, roles: ['customer'] }, key, { expiresIn: '1d' }),
  );
  const file = join(scratchFolder(), 'tokens.txt');
  writeFileSync(file, `${tokens.join('\n')}\n`);
  return file;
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
