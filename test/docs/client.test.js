// Runs the programs of docs/reference/client.md against a real registry and config server.
import { join } from 'node:path';
import test from 'ava';
import { createGateway } from '../../src/index.ts';
import { registration } from '../discovery/registration.js';
import { tempFolder } from '../support/files.js';
import { memoryLog } from '../support/gateway.js';
import { request, serve } from '../support/http.js';
import { blocksOf, runScript } from '../support/manual.js';

test('the programs register, call a service and read their settings', async (t) => {
  const folder = await tempFolder(t, {
    'routes.yml': 'server: { port: 0, address: 127.0.0.1 }\nregistry.port: 0\nconfigServer.folder: repo',
    'repo/orders-prod.yml': 'db: { pool.max-size: 10, hosts: [a, b] }',
  });
  const options = { config: join(folder, 'routes.yml'), data: join(folder, 'state'), env: {} };
  const gateway = await createGateway({ ...options, log: memoryLog() });
  t.teardown(() => gateway.close());
  const users = await serve(t, (req, res) => {
    res.writeHead(req.url === '/users/7' ? 200 : 404, { 'content-type': 'application/json' });
    res.end('{"id":7,"name":"Ada"}');
  });
  await request(`${gateway.registryUrl}apps/users`, {
    json: registration({ app: 'users', port: { $: users.port } }),
  });

  const [discovered, called, read] = await Promise.all(
    blocksOf('docs/reference/client.md').map((block, index) => {
      const code = block.code
        .replaceAll('http://127.0.0.1:8761', new URL(gateway.registryUrl).origin)
        .replaceAll(/http:\/\/10\.0\.0\.\d+:\d+/g, users.url);
      return runScript(folder, { ...block, code, file: `example-${index}` });
    }),
  );
  t.true(discovered.includes(`origin: '${users.url}'`), discovered);
  t.is(called, 'Ada 404\n');
  t.is(read, "10\n{ pool: { 'max-size': 10 }, hosts: [ 'a', 'b' ] }\n");
});
