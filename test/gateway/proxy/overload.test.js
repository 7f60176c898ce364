import test from 'ava';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LoadShedder } from '../../../src/gateway/listener/load-shedder.ts';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';
import { until } from '../../support/wait.js';

/** A shedder whose clock moves only by the work that its requests do. */
function simulate(timeout = 1000) {
  const clock = { now: 0 };
  const shedder = new LoadShedder(
    () => timeout,
    () => clock.now,
  );
  async function send(work) {
    const sentAt = clock.now;
    const answer = shedder.admit();
    const admitted = answer === true || (await answer);
    const waited = clock.now - sentAt;
    if (admitted) clock.now += work;
    return { admitted, waited };
  }
  const burst = (count, work) => Promise.all(Array.from({ length: count }, () => send(work)));
  return { clock, shedder, send, burst };
}

test('requests within a slice of work are admitted at once', (t) => {
  const { shedder } = simulate();
  t.deepEqual([shedder.admit(), shedder.admit()], [true, true]);
});

test('a burst that fits the timeout is served whole and in order', async (t) => {
  const answers = await simulate().burst(190, 5);
  t.true(answers.every(({ admitted }) => admitted));
  t.true(answers.every(({ waited }, index) => index === 0 || waited >= answers[index - 1].waited));
});

test('what cannot begin within the timeout is shed, and no request waits much longer', async (t) => {
  const answers = await simulate().burst(2000, 5);
  const served = answers.filter(({ admitted }) => admitted).length;
  t.true(served >= 200 && served <= 206, `served ${served}`);
  t.true(answers.every(({ waited }) => waited <= 1020));
});

test('while it sheds, waits are cut short; after a quiet time they are whole again', async (t) => {
  const { clock, burst } = simulate();
  await burst(2000, 5);
  const during = await burst(100, 5);
  t.true(during.every(({ waited }) => waited <= 120));
  t.true(during.some(({ admitted }) => admitted) && during.some(({ admitted }) => !admitted));
  clock.now += 1001;
  t.true((await burst(100, 5)).every(({ admitted }) => admitted));
});

test('one long pause sheds nothing', async (t) => {
  const { clock, burst } = simulate();
  const answers = burst(50, 5);
  clock.now += 60_000;
  t.true((await answers).every(({ admitted }) => admitted));
});

test('a full queue refuses at once', async (t) => {
  const { shedder, send, burst } = simulate();
  const queued = Promise.all([send(10), burst(10_000, 0)]);
  t.false(shedder.admit());
  await queued;
});

test('waiting connections are accepted before waiting requests, but not for ever', async (t) => {
  const { clock, shedder, send } = simulate();
  await send(10);
  let begun = false;
  void send(0).then(() => (begun = true));
  let accepted = 0;
  for (; !begun; accepted++, clock.now++) {
    shedder.accepted();
    await nextTurn();
  }
  t.true(accepted >= 50 && accepted <= 53, `accepted ${accepted}`);
});

test('connections get their turn after a request that overran its slice', async (t) => {
  const { shedder, send } = simulate();
  shedder.accepted();
  await send(100);
  await nextTurn();
  // Served at once, each would leave the rest unseen in the kernel.
  const next = shedder.admit();
  t.not(next, true);
  t.true(await next);
});

const overloaded = test.macro(async (t, method) => {
  const origin = await echoOrigin(t);
  const gateway = await startGateway(
    t,
    {
      server: { overloadTimeout: '100ms' },
      routes: { a: { path: '/a/**', url: origin.url } },
      actuator: { include: ['health', 'prometheus'] },
    },
    {
      files: {
        'filters/slow.js': `export default {
          type: 'pre',
          ${method} Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); },
        };`,
      },
    },
  );
  const sent = Array.from({ length: 200 }, (_, n) =>
    gateway.request(`/a/${n}`, { body: n % 2 ? 'x' : undefined }),
  );
  t.is((await gateway.request('/actuator/health')).status, 200);
  const answers = await Promise.all(sent);
  const shed = answers.filter(({ status }) => status !== 200);
  t.true(shed.length > 0);
  for (const answer of shed) {
    t.like(answer, { status: 503, headers: { 'retry-after': '1' } });
    t.is(answer.json.message, 'The gateway is overloaded');
  }
  t.is(origin.seen.length, answers.length - shed.length);
  const { text } = await gateway.request('/actuator/prometheus');
  t.regex(text, new RegExp(`^gatewright_refusals_total.*reason="shed"} ${shed.length}$`, 'm'));
  await until(async () => (await gateway.request('/a/after')).status === 200);
});

test.serial(
  'an overloaded gateway answers 503 and health, counts what it shed, and recovers',
  overloaded,
  'run() {',
);
test.serial(
  'a filter that is slow only after an await also sets off shedding',
  overloaded,
  'async run() { await null;',
);
