import { createServer } from 'node:net';
import type { ServerConfig } from '../../config/model.ts';
import type { InstanceSource } from '../../discovery/instance.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { listen } from '../../runtime/listen.ts';
import type { Logger } from '../../runtime/log.ts';
import type { ComponentHealth } from '../actuator/health.ts';
import type { Carrier } from '../carrier.ts';
import { Keeper } from '../limits/keeper.ts';
import { PUBLIC_PORT } from '../listener/listener.ts';
import type { LocalEndpoints } from '../local-endpoints.ts';
import type { Snapshot } from '../snapshot.ts';
import { PooledState } from './pooled-state.ts';
import { feedMirror } from './mirror.ts';
import type { WorkerSetup } from './protocol.ts';
import { serveRelayed } from './relay.ts';
import { Worker } from './worker.ts';

/** After a replacement has failed to start. The first one starts at once. */
const RETRY_DELAY = 2000;
/** On top of the drain. */
const STOP_MARGIN = 5000;

export interface PoolOptions {
  size: number;
  filtersFolder: string;
  data: string;
  source: InstanceSource;
  local: LocalEndpoints;
  log: Logger;
}

/** Worker processes that share the public port. It keeps them in step, and replaces those that die. */
export class WorkerPool implements Carrier {
  readonly live: PooledState;
  readonly #options: PoolOptions;
  readonly #keeper = new Keeper();
  readonly #all = new Set<Worker>();
  readonly #serving = new Set<Worker>();
  #snapshot: Snapshot | undefined;
  /** The snapshot that each worker holds ready, so that one which joined mid-reload is noticed. */
  readonly #prepared = new WeakMap<Worker, Snapshot>();
  #setup: WorkerSetup | undefined;
  #relay: { close(): void } | undefined;
  #closed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.live = new PooledState(this.#serving, options.log);
  }

  async prepare(snapshot: Snapshot): Promise<void> {
    await Promise.all(
      Array.from(this.#serving, (worker) =>
        this.#prepare(worker, snapshot).catch((error: unknown) => {
          // A worker that died meanwhile is no fault of the files.
          if (!worker.calls.$closed) throw new UserError(messageOf(error));
        }),
      ),
    );
  }

  async apply(snapshot: Snapshot): Promise<void> {
    this.#snapshot = snapshot;
    await Promise.all(
      Array.from(this.#serving, (worker) => this.#catchUp(worker).catch(() => worker.kill())),
    );
  }

  async listen(server: ServerConfig): Promise<string> {
    const { size, filtersFolder, data, local } = this.#options;
    const port = await checkedPort(server);
    const relay = (this.#relay = await serveRelayed(local));
    this.#setup = {
      filtersFolder,
      data,
      port,
      primaryUrl: relay.url,
      logLevel: this.#current.config.log.level,
    };
    const [url = ''] = await Promise.all(Array.from({ length: size }, () => this.#start()));
    return url;
  }

  async health(): Promise<Map<string, ComponentHealth>> {
    const details = { wanted: this.#options.size, pids: Array.from(this.#serving, ({ pid }) => pid) };
    const status = this.#serving.size < this.#options.size ? 'DEGRADED' : 'UP';
    return (await this.live.health()).set('workers', { status, details });
  }

  async close(): Promise<void> {
    this.#closed = true;
    const patience = (this.#snapshot?.config.server.drainTimeout ?? 0) + STOP_MARGIN;
    await Promise.all(Array.from(this.#all, (worker) => worker.stop(patience)));
    this.#relay?.close();
  }

  get #current(): Snapshot {
    return this.#snapshot as Snapshot;
  }

  /** Resolves to the public URL once the new worker serves. */
  async #start(): Promise<string> {
    const { source, local } = this.#options;
    const owns = async (method: string, path: string) => (await local.ownerOf(method, path)) !== undefined;
    const worker = new Worker(owns, this.#keeper);
    this.#all.add(worker);
    void worker.exited.then((how) => this.#ended(worker, how));
    try {
      await worker.ready;
      await worker.calls.setUp(this.#setup as WorkerSetup);
      void worker.exited.then(feedMirror(source, (lists) => worker.calls.updateInstances(lists)));
      await this.#catchUp(worker);
      this.#serving.add(worker);
      await this.live.repeatOrders(worker);
      return await worker.calls.listen();
    } catch (error) {
      this.#serving.delete(worker);
      worker.kill();
      throw new UserError(messageOf(error));
    }
  }

  async #prepare(worker: Worker, snapshot: Snapshot): Promise<void> {
    await worker.calls.prepare(snapshot.config, snapshot.texts);
    this.#prepared.set(worker, snapshot);
  }

  /** Brings a worker to the configuration in force, even if that changes meanwhile. */
  async #catchUp(worker: Worker): Promise<void> {
    let snapshot;
    while (snapshot !== this.#current) {
      snapshot = this.#current;
      if (this.#prepared.get(worker) !== snapshot) await this.#prepare(worker, snapshot);
      await worker.calls.commit(this.#options.local.prefixes());
    }
  }

  #ended(worker: Worker, how: string): void {
    this.#all.delete(worker);
    if (!this.#serving.delete(worker) || this.#closed) return;
    this.live.retire(worker);
    this.#options.log.error({ pid: worker.pid, how }, 'A worker ended, and is being replaced');
    this.#replace();
  }

  #replace(): void {
    if (this.#closed) return;
    this.#start().catch((error: unknown) => {
      if (this.#closed) return;
      this.#options.log.error({}, `A new worker could not start: ${messageOf(error)}`);
      setTimeout(() => this.#replace(), RETRY_DELAY);
    });
  }
}

/** Binds once here, so that a taken port gets its clear message and port 0 becomes one that all workers share. */
async function checkedPort({ port, address }: ServerConfig): Promise<number> {
  const probe = createServer((socket) => socket.destroy());
  const bound = await listen(probe, { port, address, ...PUBLIC_PORT });
  await new Promise((resolve) => probe.close(resolve));
  return bound;
}
