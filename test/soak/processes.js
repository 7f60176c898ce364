// Every function here takes a scope: ava's `t`, or anything else with `teardown`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { tempFolder } from '../support/files.js';
import { freePort, request } from '../support/http.js';
import { TYPESCRIPT } from '../support/typescript/flag.js';
import { until } from '../support/wait.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const FROM_SOURCE = [TYPESCRIPT, here('../../src/cli/main.ts')];

/** A program that can be killed and started again. It is up once it has printed `ready`. */
export async function startProgram(scope, [command, ...args], { ready, onLine, cwd }) {
  let child;
  let isOver = false;
  const program = {
    /** The last lines that it printed. */
    output: [],
    get pid() {
      return child.pid;
    },
    get stdout() {
      return child.stdout;
    },
    get isRunning() {
      return child.exitCode === null && child.signalCode === null;
    },
    signal: (name) => child.kill(name),
    async start() {
      if (isOver) throw new Error('The run is over');
      let isReady = false;
      child = spawn(command, args.map(String), { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on('line', (line) => {
          isReady ||= line.includes(ready);
          program.output = [...program.output.slice(-30), line];
          onLine?.(line);
        });
      }
      await until(() => isReady || !program.isRunning, { timeout: 150_000 });
      if (!isReady) throw new Error(`${args.join(' ')} did not start:\n${program.output.join('\n')}`);
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
  // A crash of the run itself must leave nothing behind either.
  const killAtExit = () => child?.kill('SIGKILL');
  process.setMaxListeners(0).on('exit', killAtExit);
  scope.teardown(() => {
    isOver = true;
    process.off('exit', killAtExit);
    return program.kill();
  });
  await program.start();
  return program;
}

export async function startOrigin(scope, ledger, { port, address = '127.0.0.1' } = {}) {
  port ??= await freePort();
  const onLine = (line) => line.startsWith('bad upload ') && ledger?.badUpload(line.split(' ')[2]);
  const origin = await startProgram(scope, [process.execPath, here('origin.js'), port, address], {
    ready: 'listening',
    onLine,
  });
  return Object.assign(origin, { port, url: `http://${address}:${port}` });
}

/** Runs `gatewright start` on `files`, with each process's heap capped at `heap` MB. */
export async function startGateway(
  scope,
  { name, files, command, heap, workers = 1, registryPort = 0, surroundings },
) {
  const cwd = await tempFolder(scope, {
    ...files,
    ...(surroundings && { surroundings: JSON.stringify(surroundings) }),
  });
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const node = [
    process.execPath,
    `--max-old-space-size=${heap}`,
    // As on Node 20. Node 24's own size does not fit under a low cap, and every collection becomes a full one.
    '--max-semi-space-size=16',
    '--import',
    import.meta.resolve('./probe.js'),
    ...(surroundings ? ['--import', import.meta.resolve('./surroundings.js')] : []),
  ];
  const flags = ['--port', port, '--registry-port', registryPort, '--workers', workers];
  /** Messages of the level `error`, and how often each was logged. */
  const errors = new Map();
  function onLine(line) {
    if (!/"level":"(error|fatal)"/.test(line)) return;
    const { msg } = JSON.parse(line);
    errors.set(msg, (errors.get(msg) ?? 0) + 1);
  }
  const gateway = await startProgram(scope, [...node, ...command, 'start', ...flags], {
    ready: 'is serving',
    onLine,
    cwd,
  });

  let issuing;
  async function admin(path, { headers, ...options } = {}) {
    // Only once: a second command might run while a fault has taken the data folder away.
    const token = await (issuing ??= adminToken(command, cwd));
    return request(url + path, { headers: { authorization: `Bearer ${token}`, ...headers }, ...options });
  }

  return Object.assign(gateway, {
    name,
    cwd,
    url,
    workers,
    errors,
    admin,
    registryUrl: `http://127.0.0.1:${registryPort}/eureka/`,
    health: async () =>
      (await admin('/actuator/health', { signal: AbortSignal.timeout(10_000) })).json.components,
    workerPids: async () => (workers > 1 ? (await until(gateway.health)).workers.details.pids : []),
    write(file, text) {
      writeFileSync(join(cwd, 'next.tmp'), text);
      renameSync(join(cwd, 'next.tmp'), join(cwd, file));
    },
    /** Changes its clock or its name server; see surroundings.js. */
    surround(change) {
      gateway.write('surroundings', JSON.stringify(Object.assign(surroundings, change)));
    },
    /** What one of its processes holds; see probe.js. */
    async probe(pid = gateway.pid) {
      const file = join(cwd, `${pid}.probe`);
      rmSync(file, { force: true });
      process.kill(pid, 'SIGUSR2');
      return until(() => JSON.parse(readFileSync(file, 'utf8')));
    },
  });
}

async function adminToken(command, cwd) {
  const { stdout } = await promisify(execFile)(process.execPath, [...command, 'token', '--role', 'admin'], {
    cwd,
  });
  return stdout.trim();
}
