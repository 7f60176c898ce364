import test from 'ava';
import { createSweep, SWEEP_INTERVAL } from '../../src/registry/eviction.ts';
import { Registry } from '../../src/registry/registry.ts';
import { instanceInfo } from '../discovery/registration.js';
import { memoryLog } from '../support/gateway.js';

/** A registry on a clock that the test moves. */
function setUp(options) {
  const time = { wall: 1_700_000_000_000, monotonic: 0 };
  const clock = { now: () => time.wall + time.monotonic, monotonic: () => time.monotonic };
  const log = memoryLog();
  const registry = new Registry({ log, clock, ...options });
  const sweep = createSweep(registry, clock);
  return {
    registry,
    time,
    clock,
    log,
    register: (fields) => registry.register(instanceInfo(fields)),
    ids: () => registry.instances('a').map(({ id }) => id),
    stored: () => registry.instanceInfo('A', 'a1'),
    pass(seconds) {
      for (let passed = 0; passed < seconds * 1000; passed += SWEEP_INTERVAL) {
        time.monotonic += SWEEP_INTERVAL;
        sweep();
      }
    },
  };
}

test('a renewed lease lasts its stated duration, not twice that', (t) => {
  const { registry, register, pass, ids, stored, clock } = setUp();
  register({ leaseInfo: { durationInSecs: 40 } });
  pass(30);
  t.true(registry.renew('A', 'a1'));
  t.is(stored().leaseInfo.lastRenewalTimestamp, clock.now());
  pass(40);
  t.deepEqual(ids(), ['a1']);
  pass(0.25);
  t.deepEqual(ids(), []);
  t.deepEqual(registry.serviceIds(), []);
  t.false(registry.renew('A', 'a1'));
});

test('an instance that is killed and replaced ten times leaves no dead id', (t) => {
  const { registry, register, pass, ids } = setUp();
  for (const instanceId of ['x', 'y']) register({ instanceId });
  for (let round = 0; round < 10; round++) {
    register({ instanceId: `z${round}` });
    for (let beat = 0; beat < 4; beat++) {
      pass(30);
      for (const id of ['x', 'y', `z${round}`]) registry.renew('A', id);
    }
    t.deepEqual(ids(), ['x', 'y', `z${round}`]);
  }
});

test('when half of a fleet vanishes, the other half remains', (t) => {
  const { registry, register, pass, ids } = setUp();
  const all = Array.from({ length: 20 }, (_, index) => `i${index}`);
  for (const instanceId of all) register({ instanceId });
  pass(60);
  for (const id of all.slice(10)) registry.renew('A', id);
  pass(31);
  t.deepEqual(ids(), all.slice(10));
});

test('setting the system time ends no lease', (t) => {
  const { register, pass, ids, time } = setUp();
  register();
  time.wall += 86_400_000;
  pass(1);
  t.deepEqual(ids(), ['a1']);
});

test('time in which the process stood still does not count against a lease', (t) => {
  const { registry, register, pass, ids, time } = setUp();
  for (const instanceId of ['silent', 'renewed']) register({ instanceId });
  pass(60);
  time.monotonic += 3_600_000;
  registry.renew('A', 'renewed');
  pass(29);
  t.deepEqual(ids(), ['silent', 'renewed']);
  pass(2);
  t.deepEqual(ids(), ['renewed']);
  pass(60);
  t.deepEqual(ids(), []);
});

test('an overtaken registration keeps the stored record under a fresh lease', (t) => {
  const { register, pass, stored } = setUp();
  register({ lastDirtyTimestamp: 200, metadata: { version: 'new' } });
  pass(80);
  register({ lastDirtyTimestamp: 100, metadata: { version: 'old' } });
  pass(80);
  t.like(stored(), { lastDirtyTimestamp: 200, metadata: { version: 'new' } });
  register({ lastDirtyTimestamp: 200, metadata: { version: 'equal' } });
  t.is(stored().metadata.version, 'equal');
});

test('serviceUpTimestamp is when the instance was first UP', (t) => {
  const { register, pass, stored, clock } = setUp();
  register({ status: 'STARTING', leaseInfo: { serviceUpTimestamp: 5 } });
  t.is(stored().leaseInfo.serviceUpTimestamp, 0);
  pass(5);
  const upSince = clock.now();
  register();
  pass(5);
  register();
  t.like(stored().leaseInfo, { serviceUpTimestamp: upSince, registrationTimestamp: clock.now() });
});

for (const [first, second, expected] of [
  [{ status: 'STARTING' }, { status: 'UP' }, 'UP'],
  [{ status: 'UP' }, { status: 'DOWN' }, 'DOWN'],
  [{ status: 'UP' }, { status: 'OUT_OF_SERVICE' }, 'UP'],
  [{ status: 'OUT_OF_SERVICE' }, { status: 'UP' }, 'OUT_OF_SERVICE'],
  [{ status: 'DOWN', overriddenstatus: 'OUT_OF_SERVICE' }, { status: 'UP' }, 'OUT_OF_SERVICE'],
  [{ overriddenStatus: 'UP' }, { status: 'DOWN' }, 'DOWN'],
]) {
  test(`${JSON.stringify(first)} and then ${JSON.stringify(second)} is ${expected}`, (t) => {
    const { registry, register } = setUp();
    register(first);
    register(second);
    t.is(registry.instances('a')[0].status, expected);
  });
}

test('an instance of status UNKNOWN is told to register again', (t) => {
  const { registry, register } = setUp();
  register({ status: 'UNKNOWN' });
  t.false(registry.renew('A', 'a1'));
});

test("a service's array stays the same until that service changes", (t) => {
  const { registry, register } = setUp();
  t.is(registry.instances('a'), registry.instances('a'));
  register();
  const before = registry.instances('a');
  registry.renew('A', 'a1');
  register({ app: 'B' });
  t.is(registry.instances('a'), before);
  register({ instanceId: 'a2' });
  t.is(before.length, 1);
  t.is(registry.instances('a').length, 2);
});

test('listeners see each change as it happens, whatever another listener throws', (t) => {
  const { registry, register, pass, log } = setUp();
  const seen = [];
  registry.onChange(() => {
    throw new Error('broken');
  });
  const stop = registry.onChange((serviceId) => seen.push([serviceId, registry.instances(serviceId).length]));
  register();
  register({ instanceId: 'a2' });
  registry.renew('A', 'a1');
  registry.cancel('a', 'a2');
  pass(91);
  stop();
  register();
  t.deepEqual(
    seen,
    [1, 2, 1, 0].map((count) => ['a', count]),
  );
  t.true(log.lines.some(({ level }) => level === 'error'));
});

test('a full registry refuses newcomers only', (t) => {
  const { registry, register } = setUp({ capacity: 1 });
  t.true(register());
  t.false(register({ instanceId: 'a2' }));
  t.true(register());
  registry.cancel('A', 'a1');
  t.true(register({ instanceId: 'a2' }));
});
