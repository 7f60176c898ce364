import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { openAdminTokens } from '../../src/auth/admin-tokens.ts';
import { tempFolder } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { findProgram } from '../../scripts/programs.js';
import { ROOT } from '../../scripts/run.js';
import { QUICK_HOOKS, TYPESCRIPT } from '../support/typescript/flag.js';
import { until } from '../support/wait.js';

export const FROM_SOURCE = [...QUICK_HOOKS, TYPESCRIPT, join(ROOT, 'src/cli/main.ts')];
const SECRET = { GATEWRIGHT_ADMIN_SECRET: 'a secret that is long enough for these tests' };

/** Brings on faults from inside, when a request asks. Every answer names the process that gave it. */
const FAULTS_FILTER = `import { closeSync, existsSync, openSync, readFile } from 'node:fs';
const hoard = [];
const faults = {
  hoard(spare) {
    try {
      for (;;) hoard.push(openSync('/dev/null'));
    } catch {}
    hoard.splice(0, Number(spare)).forEach((each) => closeSync(each));
  },
  release: () => hoard.splice(0).forEach((each) => closeSync(each)),
  loop(untilFile) {
    console.log('looping in', process.pid);
    while (!existsSync(untilFile)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  },
  spin() {
    console.log('looping in', process.pid);
    for (;;);
  },
  print(count) {
    for (let line = 0; line < Number(count); line++) console.log(JSON.stringify({ text: 'x'.repeat(20000) }));
  },
  complain: () => console.error('a complaint'),
  read: (file) => readFile(file, () => {}),
};
export default {
  type: 'pre',
  order: 0,
  run(ctx) {
    ctx.set('x-pid', String(process.pid));
    const [, prefix, fault, argument] = ctx.path.split('/');
    if (prefix !== 'fault') return;
    faults[fault]?.(argument);
    ctx.reply(200, String(process.pid));
  },
};`;

/** Declares a serial test twice: for one process, and for two workers. */
export function withAndWithoutWorkers(test, title, run) {
  test.serial(title, (t) => run(t, 1));
  test.serial(`${title}, with workers`, (t) => run(t, 2));
}

/**
 * Starts the command from source, or from the built file `main`. `wrap` may put another program before it,
 * and `output` is what it prints to. With `ownSecret`, the admin secret is the data folder's.
 */
export async function runGateway(t, routes, options = {}) {
  const { workers = 1, files, output = 'pipe', wrap = (command) => command, ownSecret, args = [] } = options;
  const config = {
    routes: {},
    actuator: { include: ['health', 'prometheus'], healthDetails: true },
    ...routes,
  };
  const cwd = await tempFolder(t, {
    'routes.yml': JSON.stringify(config),
    'filters/faults.js': FAULTS_FILTER,
    ...files,
  });
  const [port, registryPort] = [await freePort(), await freePort()];
  const flags = ['--port', port, '--registry-port', registryPort, '--workers', workers, ...args].map(String);
  const command = options.main ? [options.main] : FROM_SOURCE;
  const [program, ...rest] = wrap([process.execPath, ...command, 'start', ...flags]);
  const env = { ...process.env, ...(!ownSecret && SECRET) };
  const child = spawn(program, rest, { cwd, env, stdio: ['pipe', output, output] });
  const url = `http://127.0.0.1:${port}`;
  const token = (await openAdminTokens(cwd, SECRET)).issue('admin');
  const ask = (path, more) => request(url + path, { signal: AbortSignal.timeout(30_000), ...more });
  const gateway = {
    child,
    cwd,
    url,
    port,
    config,
    registryUrl: `http://127.0.0.1:${registryPort}/eureka/`,
    printed: '',
    exited: once(child, 'exit').then(([code, signal]) => code ?? signal),
    request: ask,
    admin: (path, more) => ask(path, { headers: { authorization: `Bearer ${token}` }, ...more }),
    health: async (more) => (await ask('/actuator/health', more)).json.components,
    untilIs: (name, status, more) =>
      until(async () => (await gateway.health(more))[name].status === status, { interval: 100 }),
    async metric(name, more) {
      const lines = (await ask('/actuator/prometheus', more)).text.split('\n');
      return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
    },
    /** Options that keep requests on one connection, and so with one worker. */
    async connect() {
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      t.teardown(() => agent.destroy());
      // A signal would stay with the connection, and end it later.
      await ask('/fault/none', { agent, signal: undefined });
      return { agent };
    },
    stop() {
      child.kill();
      return gateway.exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (text) => (gateway.printed += text));
  t.teardown(async () => {
    child.kill('SIGKILL');
    await gateway.exited;
    for (const stream of child.stdio) stream?.destroy();
  });
  // It answers before its start has ended, and a fault that came so early would hit the start instead.
  if (output === 'pipe') await until(() => /is serving|\/console\//.test(gateway.printed));
  await until(async () => (await gateway.health()).workers?.status !== 'DEGRADED', { interval: 50 });
  return gateway;
}

/** A `wrap` that starts under a limit, such as `--nofile=128`. */
export const limited = (limit) => (command) => [findProgram('prlimit'), limit, ...command];

/** Caps the size of the files that running processes write. Past it, writes fail as on a full disk. */
export function capFileSize(pids, bytes) {
  for (const pid of pids) execFileSync(findProgram('prlimit'), ['--pid', String(pid), `--fsize=${bytes}:`]);
}

/** One that has ended counts as gone, though nobody has collected it. */
export function isRunning(pid) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
