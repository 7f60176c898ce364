import { createServer } from 'node:net';
import test from 'ava';
import { PUBLIC_PORT } from '../../../src/gateway/listener/listener.ts';
import { SharedPort } from '../../../src/gateway/workers/shared-port.ts';
import { listen } from '../../../src/runtime/listen.ts';

const address = '127.0.0.1';

function take(t, port) {
  const server = createServer();
  t.teardown(() => server.close());
  return listen(server, { port, address, ...PUBLIC_PORT });
}

test('with port 0, a port that is taken before the first worker has it gives way to another', async (t) => {
  const shared = await SharedPort.checked({ port: 0, address });
  let lost;
  async function first(port) {
    if (!lost) await take(t, (lost = port));
    return take(t, port);
  }
  const [port, ofSecond] = await Promise.all([shared.join(first), shared.join(async (given) => given)]);
  t.not(port, lost);
  t.is(ofSecond, port);
  t.is(await shared.join(async (given) => given), port);
});

test("a worker's other failures are not tried again, and a named port that is taken is refused", async (t) => {
  let tries = 0;
  const shared = await SharedPort.checked({ port: 0, address });
  const fail = () => Promise.reject(new Error(`No certificate at try ${++tries}`));
  await t.throwsAsync(shared.join(fail), { message: 'No certificate at try 1' });
  await t.throwsAsync(SharedPort.checked({ port: await take(t, 0), address }), {
    message: /another program/,
  });
});
