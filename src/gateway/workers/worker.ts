import cluster from 'node:cluster';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BirpcReturn } from 'birpc';
import type { Keeper } from '../limits/keeper.ts';
import type { Counts } from '../observe/traffic.ts';
import { connect, type PrimaryCalls, type WorkerCalls } from './protocol.ts';

const MAIN = fileURLToPath(new URL(`main${extname(import.meta.url)}`, import.meta.url));

/** The primary's handle on one worker process. */
export class Worker {
  readonly calls: BirpcReturn<WorkerCalls, PrimaryCalls>;
  /** Resolves once it takes calls, and rejects if it ends first. */
  readonly ready: Promise<void>;
  /** Resolves to its signal or exit code. */
  readonly exited: Promise<string>;
  /** Its latest counts, which outlive it so that totals do not fall. */
  routes: ReadonlyMap<string, Counts> = new Map();
  readonly #process;

  constructor(owns: PrimaryCalls['owns'], keeper: Keeper) {
    // Workers accept for themselves. The primary would hand over one connection for each round trip, so an
    // overload would queue there, where nothing sheds it, and each of its pauses would hold up new clients.
    cluster.schedulingPolicy = cluster.SCHED_NONE;
    cluster.setupPrimary({ exec: MAIN, args: [], serialization: 'advanced' });
    const worker = cluster.fork();
    let ready = () => {};
    this.#process = worker.process;
    this.exited = new Promise((resolve) => {
      worker.once('exit', (code: number, signal: string | null) => resolve(signal ?? `exit code ${code}`));
      // With a process, an error is a failed send, and `exit` follows.
      worker.on('error', (error) => worker.process.pid === undefined && resolve(error.message));
    });
    this.ready = new Promise((resolve, reject) => {
      ready = resolve;
      void this.exited.then((how) => reject(new Error(`A worker ended as it started: ${how}`)));
    });
    const limits = keeper.serve(
      (ticket, admitted) => this.calls.$closed || void this.calls.admit(ticket, admitted),
    );
    void this.exited.then(limits.gone);
    this.calls = connect<WorkerCalls, PrimaryCalls>(worker, { ...limits.calls, owns, ready: () => ready() });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  /** Lets it drain, and kills it if that takes longer than `patience`. */
  async stop(patience: number): Promise<void> {
    const timer = setTimeout(() => this.kill(), patience);
    this.#process.kill('SIGTERM');
    await this.exited;
    clearTimeout(timer);
  }

  kill(): void {
    this.#process.kill('SIGKILL');
  }
}
