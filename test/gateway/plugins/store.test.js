import { PluginMetrics } from '../../../src/gateway/observe/plugin-metrics.ts';
import { MemoryStore } from '../../../src/gateway/plugins/store/memory.ts';
import { RedisStore } from '../../../src/gateway/plugins/store/redis.ts';
import { Store } from '../../../src/gateway/plugins/store/store.ts';
import { memoryLog } from '../../support/gateway.js';
import { needs } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/wait.js';
import { withPlugins } from './support.js';

const test = needs('redis-server');
/** As docs/reference/plugins.md and docs/reference/guards.md give it. */
const ACL =
  '~gatewright:* +eval +evalsha +time +info +get +set +del +pttl +zadd +zrem +zcard +zpopmin +zremrangebyscore';

const BACKENDS = {
  memory: (t, most) => new MemoryStore(most),
  async Redis(t, most) {
    const redis = await startRedis(t);
    await redis.call('ACL', 'SETUSER', 'gateway', 'on', '>word', ...ACL.split(' '));
    const url = redis.url.replace('//', '//gateway:word@');
    // With no stand-in, a call that Redis refuses fails the test.
    const store = new RedisStore(
      { url, prefix: 'gatewright', timeout: 60_000 },
      undefined,
      memoryLog(),
      most,
    );
    t.teardown(() => store.connection.close());
    return store;
  },
};

for (const [name, create] of Object.entries(BACKENDS)) {
  test(`a store in ${name} keeps JSON and counts, apart for each plugin`, async (t) => {
    const backend = await create(t);
    const [store, other] = ['one', 'other'].map((plugin) => new Store(plugin, async () => backend));
    const long = 'k'.repeat(5000);
    for (const value of [{ a: ['é', null] }, '', '5', 0, false, null]) {
      t.true(await store.set(long, value));
      t.deepEqual(
        [await store.get(long), await store.get(`${long}x`), await other.get(long)],
        [value, undefined, undefined],
      );
    }
    t.deepEqual([await store.delete(long), await store.delete(long)], [true, false]);

    const claims = await Promise.all(
      Array.from({ length: 10 }, (_, n) => store.set('lock', n, { ifAbsent: true })),
    );
    t.is(claims.filter(Boolean).length, 1);
    const counts = await Promise.all(Array.from({ length: 50 }, () => store.increment('n', { ttl: '366d' })));
    t.is(new Set(counts).size, 50);
    t.deepEqual(
      [
        await store.increment('n', { by: -49.5 }),
        await store.increment('n', { by: 2 ** 50 }),
        await store.get('n'),
      ],
      [0.5, 2 ** 50 + 0.5, 2 ** 50 + 0.5],
    );

    await store.set('text', '5');
    await t.throwsAsync(store.increment('text'), { message: /something other than a number/ });
    await t.throwsAsync(store.set('big', 'x'.repeat(65_536)), { message: /up to 65536 bytes/ });
    await t.throwsAsync(store.set('none', undefined), { message: /only what JSON can hold/ });
    await t.throwsAsync(store.set('a', 1, { ttl: 'soon' }), { message: /A ttl is/ });
  });

  test(`a store in ${name} expires keys from their first count, and stays within its bound`, async (t) => {
    const backend = await create(t, 10);
    const store = new Store('one', async () => backend);
    await store.increment('window', { ttl: 30 });
    await until(async () => (await store.increment('window', { ttl: '1d' })) === 1, { interval: 1 });
    await store.set('brief', 1, { ttl: '1ms' });
    await until(async () => (await store.get('brief')) === undefined);

    const keys = Array.from({ length: 30 }, (_, n) => `key${n}`);
    for (const [n, key] of keys.entries()) await store.set(key, n, { ttl: `${n + 2}d` });
    const kept = await Promise.all(keys.map((key) => store.get(key)));
    t.deepEqual(kept.filter(Number.isInteger), [20, 21, 22, 23, 24, 25, 26, 27, 28, 29]);
  });
}

test('gateways with one Redis share a store, and serve alone while it is down', async (t) => {
  const redis = await startRedis(t);
  const count = `export default { setup: (host) => ({ filters: () => [{ type: 'pre',
    run: async (ctx) => ctx.reply(200, { n: await host.store.increment(ctx.path) }) }] }) };`;
  const [one, other] = await Promise.all(
    [1, 2].map(() => withPlugins(t, { count }, { redis: redis.url, plugins: { count: true } })),
  );
  let round = 0;
  async function countsOf(path = `/a/${round++}`) {
    return [(await one.request(path)).json.n, (await other.request(path)).json.n].join();
  }
  await until(async () => (await countsOf()) === '1,2');
  await redis.stop();
  t.is(await countsOf(), '1,1');
  t.is((await one.admin('health')).json.components.store.status, 'DEGRADED');
  await redis.start();
  await until(async () => (await countsOf()) === '1,2');
});

test("a plugin's metrics are bounded, and cannot spoil the page", (t) => {
  const all = new PluginMetrics();
  const metrics = all.lend(new AbortController().signal, false);
  const counter = metrics.counter('calls_total', 'Two\nlines');
  for (let user = 0; user < 1500; user++) counter.inc({ user }, 2);
  for (const amount of [NaN, -5]) counter.inc({ user: 0 }, amount);
  const [{ help, samples }] = all.report();
  t.deepEqual(
    [help, samples.length, samples[0], samples.at(-1)],
    ['Two\\nlines', 1001, [2, { user: '0' }], [1000, { overflow: 'true' }]],
  );
  t.throws(() => metrics.gauge('calls_total', ''), { message: /another type/ });
  t.throws(() => metrics.counter('a b', ''), { message: /letters, digits/ });
  t.throws(() => metrics.counter('gatewright_requests_total', ''), { message: /the gateway's own/ });
  t.throws(() => counter.inc({ 'a"': 1 }), { message: /A label's name/ });
});

test('labels find their own series, in any order and of any length', (t) => {
  const all = new PluginMetrics();
  const counter = all.lend(new AbortController().signal, false).counter('calls_total', '');
  const long = 'x'.repeat(200);
  const given = [{ a: 1, b: 2 }, { b: '2', a: '1' }, { a: 1 }, {}, { a: `${long}1` }, { a: `${long}2` }];
  for (const labels of [...given, ...given]) counter.inc(labels);
  t.deepEqual(all.report()[0].samples, [
    [4, { a: '1', b: '2' }],
    [2, { a: '1' }],
    [2, undefined],
    [4, { a: long }],
  ]);
});
