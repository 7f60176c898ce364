import net from 'node:net';
import { freePort, request } from '../../support/http.js';
import { FROM_SOURCE, startGateway } from '../processes.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** Starts a gateway whose heap is capped at `heap` MB. docs/soak.md lists the caps. */
export async function startCapped(t, heap, routes, files) {
  t.timeout(600_000);
  const gateway = await startGateway(t, {
    files: { 'routes.yml': JSON.stringify(routes), ...files },
    command: FROM_SOURCE,
    heap,
    registryPort: await freePort(),
  });
  t.teardown(() => gateway.isRunning || t.log(gateway.output.find((line) => line.includes('FATAL'))));
  return Object.assign(gateway, { request: (path, options) => request(gateway.url + path, options) });
}

/** Sends these bytes, and resolves to all that comes back before the connection closes. */
export function exchange(url, bytes) {
  const socket = net.connect(new URL(url).port, '127.0.0.1').setEncoding('latin1');
  let text = '';
  socket.on('data', (more) => (text += more)).on('error', () => {});
  socket.write(bytes);
  return new Promise((resolve) => socket.on('close', () => resolve(text)));
}

/** The rest of a message's head, and a body of `size` spaces with a chunk for each. */
export const inCrumbs = (size) =>
  `connection: close\r\ntransfer-encoding: chunked\r\n\r\n${'1\r\n \r\n'.repeat(size)}0\r\n\r\n`;

/** Calls `send` with each number below `count`, `width` at a time, and counts each result. */
export async function tally(count, width, send) {
  const counts = {};
  let next = 0;
  async function work() {
    while (next < count) {
      const result = await send(next++);
      counts[result] = (counts[result] ?? 0) + 1;
    }
  }
  await Promise.all(Array.from({ length: width }, work));
  return counts;
}
