import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tempFolder } from './files.js';
import { freePort } from './http.js';
import { pathOf } from './programs.js';
import { until } from './wait.js';

/**
 * Runs a real redis-server on loopback until the test ends. `stop` kills it, `start` brings it back empty
 * on the same port, and between `pause` and `resume` it takes connections but answers nothing.
 */
export async function startRedis(t, { password } = {}) {
  const folder = await tempFolder(t, {});
  const port = await freePort();
  const args = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--dir', folder];
  if (password) args.push('--requirepass', password);
  let server;

  async function start() {
    let output = '';
    server = spawn(pathOf('redis-server'), args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
    server.stdout.on('data', (chunk) => (output += chunk));
    await until(() => output.includes('Ready to accept connections') || server.exitCode !== null);
    if (server.exitCode !== null) throw new Error(`redis-server did not start: ${output}`);
  }

  async function stop() {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }

  t.teardown(stop);
  await start();
  return {
    port,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    start,
    stop,
    pause: () => server.kill('SIGSTOP'),
    resume: () => server.kill('SIGCONT'),
  };
}
