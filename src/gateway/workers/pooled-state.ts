import type { Logger } from '../../runtime/log.ts';
import type { ComponentHealth } from '../actuator/health.ts';
import type { BreakerStats } from '../observe/breaker-stats.ts';
import { type LiveState, ownUsage, type Usage } from '../observe/live-state.ts';
import { type Counts, total } from '../observe/traffic.ts';
import { mergeBreakers, mergeHealth, mergeRoutes } from './merge.ts';
import type { Worker } from './worker.ts';

/** A busy worker is left out of an answer after this long, so that it cannot hold up the actuator. */
const PATIENCE = 2000;

/** The live state of all the workers together. */
export class PooledState implements LiveState {
  readonly #workers: ReadonlySet<Worker>;
  readonly #log: Logger;
  readonly #orders = new Map<string, 'open' | 'closed'>();
  #retired = new Map<string, Counts>();

  constructor(workers: ReadonlySet<Worker>, log: Logger) {
    this.#workers = workers;
    this.#log = log;
  }

  async routes(): Promise<Map<string, Counts>> {
    await this.#ask(async (worker) => (worker.routes = await worker.calls.routes()));
    return mergeRoutes([this.#retired, ...Array.from(this.#workers, ({ routes }) => routes)]);
  }

  async breakers(): Promise<BreakerStats[]> {
    return mergeBreakers(await this.#ask(({ calls }) => calls.breakers()));
  }

  async usage(): Promise<Usage> {
    const all = [ownUsage(), ...(await this.#ask(({ calls }) => calls.usage()))];
    return {
      residentBytes: total(all.map(({ residentBytes }) => residentBytes)),
      cpuSeconds: total(all.map(({ cpuSeconds }) => cpuSeconds)),
    };
  }

  async force(name: string, state: 'open' | 'closed' | undefined): Promise<boolean> {
    if (state) this.#orders.set(name, state);
    const isKnown = (await this.#ask(({ calls }) => calls.force(name, state))).includes(true);
    if (!state || !isKnown) this.#orders.delete(name);
    return isKnown;
  }

  async callsTo(serviceId: string, origin: string): Promise<number> {
    return total(await this.#ask(({ calls }) => calls.callsTo(serviceId, origin)));
  }

  async health(): Promise<Map<string, ComponentHealth>> {
    return mergeHealth(await this.#ask(({ calls }) => calls.health()));
  }

  /** Gives a new worker the breakers that were forced before it started. */
  async repeatOrders({ calls }: Worker): Promise<void> {
    for (const [name, state] of this.#orders) await calls.force(name, state);
  }

  /** Keeps what a dead worker had last reported. */
  retire({ routes }: Worker): void {
    this.#retired = mergeRoutes([this.#retired, routes]);
  }

  async #ask<Answer>(question: (worker: Worker) => Promise<Answer>): Promise<Answer[]> {
    const answers: Answer[] = [];
    const asked = Array.from(this.#workers, (worker) =>
      question(worker).then(
        (answer) => answers.push(answer),
        (error: unknown) => this.#unanswered(worker, error),
      ),
    );
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.all(asked),
      new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE))),
    ]);
    clearTimeout(timer);
    return [...answers];
  }

  /** The history asks every few seconds, so this also finds a worker that is stuck in a loop. */
  #unanswered(worker: Worker, error: unknown): void {
    if (worker.calls.$closed) return;
    this.#log.error(
      { pid: worker.pid, reason: String(error) },
      'A worker does not answer, and is being killed',
    );
    worker.kill();
  }
}
