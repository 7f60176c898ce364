import test from 'ava';
import { Balancer } from '../../src/upstream/balancer.ts';
import { DEFAULT_SETTINGS, RULE_NAMES } from '../../src/upstream/settings.ts';
import { until } from '../support/wait.js';
import { gatewayTo, scriptedOrigin, times } from './support.js';

const instance = (id, fields) => ({
  id,
  serviceId: 's',
  origin: `http://${id}`,
  status: 'UP',
  metadata: {},
  ...fields,
});

function balancerOf(settings, instances) {
  const balancer = new Balancer();
  balancer.update(instances, { ...DEFAULT_SETTINGS.balancer, ...settings });
  return balancer;
}

/** How many of `count` calls each member gets. */
function shares(balancer, count = 600) {
  const chosen = Array.from({ length: count }, (_, key) =>
    balancer.choose({ stickyKey: () => `key ${key}` }, []),
  );
  return balancer.members.map((member) => chosen.filter((each) => each === member).length);
}

function trip(balancer, member) {
  member.failed({ failures: 1, backoff: 600_000, maxBackoff: 600_000 }, performance.now());
  balancer.noteHealth(member);
}

for (const rule of RULE_NAMES) {
  test(`${rule} uses every instance that is up, skips a failing one, and tries them all if all fail`, (t) => {
    const balancer = balancerOf({ rule }, [
      instance('a'),
      instance('b'),
      instance('c'),
      instance('d', { status: 'DOWN' }),
    ]);
    t.is(balancer.members.length, 3);
    t.true(shares(balancer).every((share) => share > 100));
    trip(balancer, balancer.members[0]);
    t.is(shares(balancer)[0], 0);
    for (const member of balancer.members) trip(balancer, member);
    t.true(shares(balancer).every((share) => share > 100));
    t.is(balancer.choose({}, balancer.members), undefined);
  });
}

test('weighted follows the metadata', (t) => {
  const weighted = (weight) => instance(`w${weight}`, { metadata: { weight } });
  t.deepEqual(
    shares(balancerOf({ rule: 'weighted' }, ['4', '0', 'heavy', undefined].map(weighted))),
    [400, 0, 100, 100],
  );
});

test("response-time gives Ribbon's weights", (t) => {
  const balancer = balancerOf({ rule: 'response-time' }, [instance('a'), instance('b'), instance('c')]);
  [10, 20, 70].forEach((time, index) => balancer.members[index].answered(time));
  t.deepEqual(shares(balancer, 200), [90, 80, 30]);
});

test('best-available and maxActive pass over busy instances', (t) => {
  for (const settings of [{ rule: 'best-available' }, { rule: 'availability', maxActive: 2 }]) {
    const balancer = balancerOf(settings, [instance('a'), instance('b'), instance('c')]);
    balancer.members[1].active = 2;
    t.deepEqual(shares(balancer), [300, 0, 300]);
  }
});

test('the own zone is preferred while it has a working instance; the busiest zone is avoided', (t) => {
  const zoned = [
    instance('a', { zone: 'east' }),
    instance('b', { zone: 'west' }),
    instance('c', { zone: 'north' }),
  ];
  const preferring = balancerOf({ zone: 'EAST' }, zoned);
  t.deepEqual(shares(preferring), [600, 0, 0]);
  trip(preferring, preferring.members[0]);
  t.deepEqual(shares(preferring), [0, 300, 300]);
  const avoiding = balancerOf({ rule: 'zone-avoidance' }, zoned);
  avoiding.members[1].active = 1;
  t.deepEqual(shares(avoiding), [300, 0, 300]);
});

test('sticky moves only the keys of an instance that left', (t) => {
  const all = ['a', 'b', 'c', 'd'].map((id) => instance(id));
  const owners = (instances) => {
    const balancer = balancerOf({ rule: 'sticky' }, instances);
    return Array.from({ length: 500 }, (_, key) => balancer.choose({ stickyKey: () => `${key}` }, []).id);
  };
  const [before, after] = [owners(all), owners(all.slice(1).reverse())];
  t.deepEqual(new Set(before.filter((id, key) => id !== after[key])), new Set(['a']));
});

test('back-off doubles up to its limit, once for failures that came together', (t) => {
  const [member] = balancerOf({}, [instance('a')]).members;
  const fail = (now) => (member.failed(DEFAULT_SETTINGS.health, now), member.skippedUntil);
  t.deepEqual(
    [fail(1), fail(2), fail(3), fail(4), fail(2000), fail(5000), fail(10_000), fail(20_000)],
    [0, 0, 1003, 1003, 4000, 9000, 18_000, 30_000],
  );
  t.deepEqual([member.isAvailable(29_999), member.isAvailable(30_000)], [false, true]);
});

const named = (t, ...names) => Promise.all(names.map((name) => scriptedOrigin(t, name)));
const answers = async (gateway, count, options) =>
  (await times(count, () => gateway.request('/s/x', options))).map(({ text }) => text);

test('a file sets weights and sticky keys', async (t) => {
  const [a, b] = await named(t, 'a', 'b');
  const weighted = await gatewayTo(t, [{ instance: { url: a.url, weight: 2 } }, b], {
    balancer: { rule: 'weighted' },
  });
  t.deepEqual(await answers(weighted, 3), ['a', 'b', 'a']);
  const sticky = await gatewayTo(t, [a, b], { balancer: { rule: 'sticky', stickyBy: 'cookie:sid' } });
  t.is(new Set(await answers(sticky, 6, { headers: { cookie: 'sid=7' } })).size, 1);
  t.is(new Set(await answers(sticky, 6)).size, 2);
});

test("Ribbon's class names select rules", async (t) => {
  const config = { 's.ribbon.NFLoadBalancerRuleClassName': 'com.netflix.loadbalancer.RandomRule' };
  const gateway = await gatewayTo(t, await named(t, 'a', 'b'), {}, config);
  t.regex((await answers(gateway, 40)).join(''), /aa|bb/);
});

test('a rule of your own sees the instances and the request', async (t) => {
  const [a, b] = await named(t, 'a', 'b');
  const files = {
    'by-version.ts': `export default {
      choose: (instances, ctx) => instances.find(({ metadata }) => metadata.version === ctx.get('x-version')),
    };`,
  };
  const beta = { instance: { url: b.url, metadata: { version: 2 } } };
  const gateway = await gatewayTo(t, [a, beta], { balancer: { rule: './by-version.ts' } }, { files });
  t.deepEqual(await answers(gateway, 3, { headers: { 'x-version': '2' } }), ['b', 'b', 'b']);
  t.deepEqual(await answers(gateway, 2), ['a', 'b']);
});

test('active checks take an instance out before any call, and bring it back', async (t) => {
  const [a, b] = await named(t, 'a', 'b');
  a.healthy = false;
  const gateway = await gatewayTo(t, [a, b], { health: { path: '/health', interval: '50ms' } });
  const skipped = async () => (await gateway.breaker()).instances.map((each) => each.skipped).join();
  await until(async () => (await skipped()) === 'true,false');
  await gateway.reload();
  t.deepEqual(await answers(gateway, 3), ['b', 'b', 'b']);
  a.healthy = true;
  await until(async () => (await answers(gateway, 2)).includes('a'));
});
