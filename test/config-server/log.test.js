import test from 'ava';
import { tempFolder } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { startServer } from './support.js';

test('a refusal is logged with the path that the client sent, without its query', async (t) => {
  const port = await freePort();
  const server = await startServer(t, { folder: await tempFolder(t), port });
  await request(`http://127.0.0.1:${port}/encrypt?token=a`, { body: 'a' });
  t.deepEqual(
    server.logs.flatMap(({ message, url }) => (message.includes('refused a request') ? url : [])),
    ['/encrypt'],
  );
});
