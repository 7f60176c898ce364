import type { LiveAdminTokens } from '../../auth/live-admin-tokens.ts';
import type { ServerConfig } from '../../config/model.ts';
import type { InstanceSource } from '../../discovery/instance.ts';
import type { InstanceList } from '../../discovery/sources.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import type { ComponentHealth } from '../../runtime/health.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Logger } from '../../runtime/log.ts';
import type { DataPlane } from '../data-plane.ts';
import { type Coordinator, STORE } from '../plugins/coordinator.ts';
import type { FeaturePlugin } from '../plugins/feature.ts';
import { createMemoryStore } from '../plugins/store/shared-store.ts';
import type { LocalEndpoints } from '../request/local-endpoints.ts';
import { actuatorPortOf } from '../routing/own-endpoints.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import { applyLists, feedInstances } from './instance-feed.ts';
import { PooledState } from './pooled-state.ts';
import type { InstanceLists, WorkerSetup } from './protocol.ts';
import { serveRelayed } from './relay.ts';
import { SharedPort } from './shared-port.ts';
import { Worker } from './worker.ts';

/** After a replacement has failed to start. The first one starts at once. */
const RETRY_DELAY = 2000;

export interface PoolOptions {
  size: number;
  /** The file that a worker runs. It calls `runWorker`. */
  program: string;
  filtersFolder: string;
  adminTokens: LiveAdminTokens;
  source: InstanceSource;
  /** Gets the instances that the workers' plugins find. */
  found: InstanceList;
  local: LocalEndpoints;
  log: Logger;
}

/** Worker processes that share the public port. It keeps them in step, and replaces those that die or block. */
export class WorkerPool implements DataPlane {
  readonly live: PooledState;
  readonly #options: PoolOptions;
  readonly #coordinators = new Map<string, Coordinator>();
  readonly #all = new Set<Worker>();
  readonly #serving = new Set<Worker>();
  #snapshot: BuiltSnapshot | undefined;
  /** The snapshot that each worker holds ready, so that one which joined mid-reload is noticed. */
  readonly #prepared = new WeakMap<Worker, BuiltSnapshot>();
  #setup: WorkerSetup | undefined;
  #port: SharedPort | undefined;
  #relay: { close(): void } | undefined;
  #closed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.live = new PooledState(this.#serving);
    options.adminTokens.onChange = () => {
      for (const { calls } of this.#serving) calls.useAdminSecret(options.adminTokens.secret).catch(() => {});
    };
  }

  /** A blocked worker has no say. If it wakes, `apply` brings it up to date. */
  async prepare(snapshot: BuiltSnapshot): Promise<void> {
    await this.#startCoordinators(snapshot);
    const prepare = (worker: Worker) =>
      worker
        .inTurn(() => this.#prepare(worker, snapshot))
        .catch((error: unknown) => {
          // A worker that died meanwhile is no fault of the files.
          if (!worker.calls.$closed) throw new UserError(messageOf(error));
        });
    const answering = [...this.#serving].filter(({ heartbeat }) => !heartbeat.isBlocked);
    try {
      await Promise.all(answering.map((worker) => worker.heartbeat.unlessBlocked(prepare(worker))));
    } catch (error) {
      // The others may have set up a plugin for it.
      for (const worker of answering) worker.inTurn(() => worker.calls.discard()).catch(() => {});
      throw error;
    }
  }

  async apply(snapshot: BuiltSnapshot): Promise<void> {
    this.#snapshot = snapshot;
    const update = (worker: Worker) => worker.inTurn(() => this.#catchUp(worker)).catch(() => worker.kill());
    await Promise.all(Array.from(this.#serving, (worker) => worker.heartbeat.unlessBlocked(update(worker))));
  }

  async listen(server: ServerConfig): Promise<string> {
    const { size, filtersFolder, local } = this.#options;
    this.#port = await SharedPort.checked(server);
    const relay = (this.#relay = await serveRelayed(local));
    this.#setup = {
      filtersFolder,
      hasActuatorPort: actuatorPortOf(this.#current.config) !== undefined,
      primaryUrl: relay.url,
      primaryPid: process.pid,
      isTTY: process.stdout.isTTY,
      logLevel: this.#current.config.log.level,
    };
    const [url = ''] = await Promise.all(Array.from({ length: size }, () => this.#start()));
    return url;
  }

  async pluginEndpointsUrl(): Promise<string> {
    const worker = [...this.#serving].find(({ heartbeat }) => !heartbeat.isBlocked);
    if (!worker) throw new HttpError(503, 'No worker is serving');
    return worker.calls.pluginEndpointsUrl();
  }

  async health(): Promise<Map<string, ComponentHealth>> {
    const components = await this.live.health();
    const wanted = this.#options.size;
    const pids = Array.from(this.#serving, ({ pid }) => pid);
    const blocked = [...this.#serving].filter(({ heartbeat }) => heartbeat.isBlocked).map(({ pid }) => pid);
    const working = pids.length - blocked.length;
    const problem = working < wanted ? `${working} of ${wanted} workers are serving` : undefined;
    const details = { wanted, pids, blocked, problem };
    return components.set('workers', { status: problem ? 'DEGRADED' : 'UP', details });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(
      Array.from(this.#all, (worker) => worker.stop(this.#current.config.server.drainTimeout)),
    );
    this.#relay?.close();
  }

  get #current(): BuiltSnapshot {
    return this.#snapshot as BuiltSnapshot;
  }

  /** They stay, so that what they keep outlasts reloads. */
  async #startCoordinators({ uses, running }: BuiltSnapshot): Promise<void> {
    for (const { use, runner } of running) {
      const work = runner.hooks?.inPrimary;
      if (work?.serve) this.#coordinators.set(use.name, work as Coordinator);
    }
    for (const { name, plugin, isBuiltIn } of uses) {
      if (!this.#coordinators.has(STORE)) this.#coordinators.set(STORE, await createMemoryStore());
      const coordinator =
        isBuiltIn && !this.#coordinators.has(name) && (await (plugin as FeaturePlugin).coordinator?.());
      if (coordinator) this.#coordinators.set(name, coordinator);
    }
  }

  /** Resolves to the public URL once the new worker serves. */
  async #start(): Promise<string> {
    const { program, source, found, local, adminTokens } = this.#options;
    const owns = async (method: string, path: string) => (await local.ownerOf(method, path)) !== undefined;
    const updateInstances = (lists: InstanceLists) => applyLists(found, lists);
    const worker = new Worker(program, { owns, updateInstances }, this.#coordinators);
    this.#all.add(worker);
    void worker.exited.then((how) => this.#ended(worker, how));
    try {
      await worker.ready;
      await worker.calls.setUp(this.#setup as WorkerSetup);
      void worker.exited.then(feedInstances(source, (lists) => worker.calls.updateInstances(lists)));
      await this.#catchUp(worker);
      this.#serving.add(worker);
      worker.heartbeat.start(() => this.#killIfOverdue(worker));
      await worker.calls.useAdminSecret(adminTokens.secret);
      await this.live.repeatOrders(worker);
      return await (this.#port as SharedPort).join((port) => worker.calls.listen(port));
    } catch (error) {
      this.#serving.delete(worker);
      worker.kill();
      throw new UserError(messageOf(error));
    }
  }

  async #prepare(worker: Worker, snapshot: BuiltSnapshot): Promise<void> {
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

  #killIfOverdue(worker: Worker): void {
    const { pid, heartbeat } = worker;
    if (heartbeat.silence < this.#current.config.server.workerTimeout) return;
    this.#options.log.error(
      { pid },
      'A worker has been blocked for server.workerTimeout, and is being killed',
    );
    heartbeat.stop();
    worker.kill();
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
