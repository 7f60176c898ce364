import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, readFile, rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { flagsOf, type Layout } from './layout.ts';
import { readRange } from './logs/lines.ts';
import { isFatal, parseMessages } from './messages.ts';
import { allProcesses, childrenOf, MASTER_TITLE, signal, titleOf } from './processes.ts';
import { type Program, run, RUN_TIMEOUT } from './program.ts';
import { readMarker } from './status-server.ts';

/** How something went, with what nginx wrote meanwhile. */
export interface Result {
  ok: boolean;
  output: string;
}

const PROOF_TIMEOUT = 30_000;
/** How long requests get to finish at a stop. */
const DRAIN_TIMEOUT = 15_000;
const EXIT_TIMEOUT = 5000;
const MAX_OUTPUT = 256 * 1024;

/** Drives an nginx master process. An exit code proves nothing here, so each step waits for its effect. */
export class Master {
  readonly #program: Program;
  readonly #layout: Layout;
  #lastPid: number | undefined;

  constructor(program: Program, layout: Layout) {
    this.#program = program;
    this.#layout = layout;
  }

  /** A pid file can outlive its process, whose number then goes to another. */
  async pid(): Promise<number | undefined> {
    const written = Number(await readFile(this.#layout.pidFile, 'utf8').catch(() => ''));
    for (const pid of [written, this.#lastPid]) {
      if (pid && this.#isOurs(await titleOf(pid))) return (this.#lastPid = pid);
    }
    return undefined;
  }

  /** Finds an nginx of our own even if its pid file is lost. */
  async search(): Promise<void> {
    if (this.#layout.mode !== 'own' || (await this.pid())) return;
    this.#lastPid = (await allProcesses()).find(({ title }) => this.#isOurs(title))?.pid;
  }

  async workers(pid: number): Promise<{ active: number[]; draining: number[] }> {
    const children = await childrenOf(pid);
    const titled = (title: string) => children.filter((it) => it.title === title).map((it) => it.pid);
    return {
      active: titled('nginx: worker process'),
      draining: titled('nginx: worker process is shutting down'),
    };
  }

  /** False too for a master that is only finishing its last requests. */
  async isAccepting(): Promise<boolean> {
    const pid = await this.pid();
    return pid !== undefined && (await this.workers(pid)).active.length > 0;
  }

  async test(entry = this.#layout.entry): Promise<Result> {
    const { ok, stderr } = await run(this.#program.binary, [
      '-t',
      ...flagsOf({ ...this.#layout, entry }, this.#program),
    ]);
    return { ok, output: stderr };
  }

  /** `attempt` is the marker to wait for. The machine's own configuration has none. */
  async start(attempt: string | undefined): Promise<Result> {
    // A killed nginx leaves its socket behind, and then cannot bind it.
    await rm(this.#layout.statusSocket, { force: true });
    const written = await this.#watchFaults();
    if (!(await this.#launch())) return failed(await written(), 'nginx did not start');
    return this.#prove(attempt, [], written);
  }

  async reload(pid: number, attempt: string | undefined): Promise<Result> {
    const written = await this.#watchFaults();
    const { active } = await this.workers(pid);
    signal(pid, 'SIGHUP');
    return this.#prove(attempt, active, written);
  }

  async stop(): Promise<void> {
    const pid = await this.pid();
    if (!pid) return;
    const isGone = async () => !this.#isOurs(await titleOf(pid));
    signal(pid, 'SIGQUIT');
    if (await poll(isGone, DRAIN_TIMEOUT)) return;
    signal(pid, 'SIGTERM');
    if (!(await poll(isGone, EXIT_TIMEOUT))) await this.kill();
  }

  async kill(): Promise<void> {
    const pid = await this.pid();
    if (!pid) return;
    // Frozen, the master cannot start a worker that the list would miss.
    signal(pid, 'SIGSTOP');
    const pids = [pid, ...(await childrenOf(pid)).map((child) => child.pid)];
    for (const each of pids) signal(each, 'SIGKILL');
    await poll(async () => (await Promise.all(pids.map(titleOf))).every((title) => !title), EXIT_TIMEOUT);
    await rm(this.#layout.statusSocket, { force: true });
    await rm(this.#layout.pidFile, { force: true });
  }

  #isOurs(title: string): boolean {
    const { mode, entry } = this.#layout;
    return title.startsWith(MASTER_TITLE) && (mode === 'adopt' || title.includes(` -c ${entry}`));
  }

  /** nginx gets a file for its stderr, as a pipe would tie it to the agent. */
  async #launch(): Promise<boolean> {
    const stderr = await open(this.#layout.faultLog, 'a', 0o600);
    try {
      const child = spawn(this.#program.binary, flagsOf(this.#layout, this.#program), {
        cwd: '/',
        detached: true,
        stdio: ['ignore', 'ignore', stderr.fd],
        timeout: RUN_TIMEOUT,
        killSignal: 'SIGKILL',
      });
      return (await once(child, 'exit'))[0] === 0;
    } finally {
      await stderr.close();
    }
  }

  /** Old and new workers both answer for a moment, so the proof also waits for the old ones to retire. */
  async #prove(attempt: string | undefined, old: number[], written: () => Promise<string>): Promise<Result> {
    const result = await poll(async () => {
      const output = await written();
      if (parseMessages(output).some(isFatal)) return { ok: false, output };
      const pid = await this.pid();
      if (!pid || (await readMarker(this.#layout.statusSocket))?.attempt !== attempt) return undefined;
      const { active } = await this.workers(pid);
      return active.length > 0 && !active.some((worker) => old.includes(worker)) && { ok: true, output };
    }, PROOF_TIMEOUT);
    return (
      result || failed(await written(), `nginx did not take the configuration in ${PROOF_TIMEOUT / 1000} s`)
    );
  }

  /** Returns a function that gives what nginx has logged since this call. */
  async #watchFaults(): Promise<() => Promise<string>> {
    const { faultLog, originalLogs } = this.#layout;
    const readers = await Promise.all(
      [faultLog, ...(originalLogs?.error ?? [])].map(async (path) => {
        const start = (await stat(path).catch(() => undefined))?.size ?? 0;
        return () => readRange(path, start, start + MAX_OUTPUT).then(String, () => '');
      }),
    );
    return async () => {
      const lines = (await Promise.all(readers.map((read) => read()))).join('').split('\n');
      // The last line is unfinished, and one with a connection's number is about a request.
      return lines
        .slice(0, -1)
        .filter((line) => !/ \d+#\d+: \*\d+ /.test(line))
        .join('\n');
    };
  }
}

function failed(output: string, otherwise: string): Result {
  const isExplained = parseMessages(output).some(isFatal);
  return { ok: false, output: isExplained ? output : `${output}\nnginx: [emerg] ${otherwise}` };
}

async function poll<T>(check: () => Promise<T>, timeout: number): Promise<T> {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await check();
    if (value || performance.now() > deadline) return value;
    await sleep(25);
  }
}
