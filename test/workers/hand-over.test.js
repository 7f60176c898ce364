import test from 'ava';
import { FROM_SOURCE, startGateway } from '../soak/processes.js';
import { request } from '../support/http.js';
import { until } from '../support/wait.js';

test('a worker that dies while it is handed a connection leaves nothing waiting', async (t) => {
  const files = { 'routes.yml': 'routes: {}' };
  const gateway = await startGateway(t, { files, command: FROM_SOURCE, heap: 256, workers: 2 });
  const [victim] = await gateway.workerPids();
  process.kill(victim, 'SIGSTOP');
  const ends = [];
  // Workers take turns, and the frozen one gets no second connection before it has taken its first.
  for (let count = 0; count < 6; count++) {
    request(`${gateway.url}/x`).then(
      ({ status }) => ends.push(status),
      ({ code }) => ends.push(code),
    );
  }
  await until(() => ends.length === 5).finally(() => process.kill(victim, 'SIGKILL'));
  await until(() => ends.length === 6, { timeout: 30_000 });
  t.deepEqual(ends, [404, 404, 404, 404, 404, 'ECONNRESET']);

  gateway.signal('SIGTERM');
  await until(() => !gateway.isRunning);
});
