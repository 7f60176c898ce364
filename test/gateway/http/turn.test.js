import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { afterReads, MAX_TOGETHER, WriteBatch } from '../../../src/gateway/http/turn.ts';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';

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

test.serial('no filter meets a request whose response has already closed', async (t) => {
  const met = [];
  const watch = { name: 'watch', type: 'pre', run: (ctx) => met.push([ctx.path, ctx.req.socket.destroyed]) };
  const routes = { all: { path: '/**', url: (await echoOrigin(t)).url } };
  const gateway = await startGateway(t, { routes }, { extraFilters: [watch] });
  await sendAndLeave(gateway);
  t.is((await gateway.request('/stays')).status, 200);
  t.deepEqual(
    met.filter(([, isClosed]) => isClosed),
    [],
  );
  t.deepEqual(met.at(-1), ['/stays', false]);
});

/** Each connection is reset right after its request, so the gateway often learns of both in one turn. */
async function sendAndLeave({ url }) {
  const sockets = Array.from({ length: 20 }, () => connect(new URL(url).port, '127.0.0.1'));
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  for (const socket of sockets) {
    socket.write('GET /leaves HTTP/1.1\r\nhost: a\r\n\r\n');
    socket.resetAndDestroy();
  }
}
