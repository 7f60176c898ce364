import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { until } from '../support/wait.js';
import { registryClient } from './support.js';

/** A registry in a process of its own, which can be killed and started again on the same data. */
export async function registryProcess(t, registry) {
  const routes = JSON.stringify({ server: { port: 0, address: '127.0.0.1' }, registry });
  const folder = await tempFolder(t, { 'routes.yml': routes });
  let cli;
  const node = {
    ...registryClient(`http://127.0.0.1:${registry.port}/eureka/`),
    async start() {
      cli = spawnCli(t, ['start', '--data', join(folder, 'data')], { cwd: folder });
      await until(() => cli.stdout.includes('is serving') || cli.child.exitCode !== null);
      if (cli.child.exitCode !== null) throw new Error(cli.stderr);
    },
    async kill() {
      cli.child.kill('SIGKILL');
      await cli.exited;
    },
  };
  await node.start();
  return node;
}

/** A way to the loopback `port` that can be cut. */
export async function link(t, port) {
  const sockets = new Set();
  let isCut = false;
  const server = net.createServer((near) => {
    if (isCut) return void near.destroy();
    const far = net.connect(port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  t.teardown(() => {
    cut();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}/eureka/`, cut, heal: () => (isCut = false) };
}
