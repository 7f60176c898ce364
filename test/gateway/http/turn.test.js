import { AsyncLocalStorage } from 'node:async_hooks';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { afterReads, MAX_TOGETHER, WriteBatch } from '../../../src/gateway/http/turn.ts';
import { startGateway } from '../../support/gateway.js';
import { until } from '../../support/wait.js';

test.serial('the work of a turn comes together, and its writes follow in the same turn', async (t) => {
  const steps = [];
  const batch = new WriteBatch((names) => steps.push(`write ${names.join(' ')}`));
  for (const name of ['a', 'b']) {
    void afterReads().then(() => {
      steps.push(`work ${name}`);
      batch.add(name);
    });
    steps.push(`read ${name}`);
  }
  await nextTurn();
  t.deepEqual(steps, ['read a', 'read b', 'work a', 'work b', 'write a b']);
});

test.serial('a full group goes on at once, and the rest wait for the end of the reads', async (t) => {
  let begun = 0;
  for (let i = 0; i < MAX_TOGETHER + 3; i++) void afterReads().then(() => begun++);
  await Promise.resolve();
  t.is(begun, MAX_TOGETHER);
  await nextTurn();
  t.is(begun, MAX_TOGETHER + 3);
});

test.serial('a write that is added during the writes is not left behind', async (t) => {
  const written = [];
  const batch = new WriteBatch(([count]) => written.push(count) < 3 && batch.add(count + 1));
  batch.add(1);
  await nextTurn();
  t.deepEqual(written, [1, 2, 3]);
});

test.serial(
  'requests that go on together each keep their own async context, as tracing agents need',
  async (t) => {
    const storage = new AsyncLocalStorage();
    const ids = [1, 2, 3];
    const seen = ids.map((id) => storage.run(id, () => afterReads().then(() => storage.getStore())));
    t.deepEqual(await Promise.all(seen), ids);
  },
);

test.serial('a request that its client has reset meets no filter, and counts as 499', async (t) => {
  const met = [];
  const watch = { name: 'watch', type: 'pre', run: (ctx) => met.push(ctx.path) };
  const gateway = await startGateway(
    t,
    { server: { h2c: true }, actuator: { include: ['prometheus'] } },
    { extraFilters: [watch] },
  );
  const socket = connect(new URL(gateway.url).port, '127.0.0.1').resume();
  t.teardown(() => socket.destroy());
  const frame = (type, flags, stream, payload) => [
    0,
    0,
    payload.length,
    type,
    flags,
    0,
    0,
    0,
    stream,
    ...payload,
  ];
  // One write brings the request and its reset in one read. The headers are GET, http, / and the authority `a`.
  const frames = [
    frame(4, 0, 0, []),
    frame(1, 5, 1, [0x82, 0x86, 0x84, 1, 1, 97]),
    frame(3, 0, 1, [0, 0, 0, 8]),
  ];
  socket.write(Buffer.concat([Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'), Buffer.from(frames.flat())]));
  await until(async () => /status="499"\} 1$/m.test((await gateway.request('/actuator/prometheus')).text));
  t.deepEqual(met, []);
});
