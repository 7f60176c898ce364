// Loaded into each process of a gateway with --import. On SIGUSR2 it writes what the process holds.
import { fstatSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { ServerResponse } from 'node:http';
import { queryObjects } from 'node:v8';

const timer = setTimeout(() => {});
clearTimeout(timer);

function isSocket(descriptor) {
  try {
    return fstatSync(Number(descriptor)).isSocket();
  } catch {
    return false; // The listing's own descriptor.
  }
}

process.on('SIGUSR2', () => {
  const peak = process.resourceUsage().maxRSS * 1024;
  // These collect garbage first, and count unreferenced timers too, which Node.js lists nowhere.
  const timers = queryObjects(timer.constructor);
  const responses = queryObjects(ServerResponse);
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  const sockets = readdirSync('/dev/fd').filter(isSocket).length;
  writeFileSync(
    `${process.pid}.tmp`,
    JSON.stringify({ memory: heapUsed + arrayBuffers, sockets, timers, responses, peak }),
  );
  renameSync(`${process.pid}.tmp`, `${process.pid}.probe`);
});
