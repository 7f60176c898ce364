import { isDeepStrictEqual } from 'node:util';
import { adminOf } from '../auth/require-admin.ts';
import type { PlacedConfig } from '../config/build.ts';
import type { Config } from '../config/model.ts';
import { formatProblem } from '../config/problem.ts';
import type { Remote } from '../config/remote/layers.ts';
import type { InstanceSource } from '../discovery/instance.ts';
import type { ComponentHealth } from '../runtime/health.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { VERSION } from '../runtime/version.ts';
import { Actuator } from './actuator/actuator.ts';
import { breakerEndpoints } from './actuator/breakers.ts';
import { gatewayRouteEndpoints } from './actuator/gateway-routes.ts';
import { type HealthChecks, healthEndpoints } from './actuator/health.ts';
import { infoEndpoint } from './actuator/info.ts';
import { metricEndpoints } from './actuator/metrics.ts';
import { reloadEndpoints } from './actuator/reload.ts';
import { routeEndpoints } from './actuator/routes.ts';
import { streamEndpoints } from './actuator/streams.ts';
import type { DataPlane } from './data-plane.ts';
import { certificateProviders, Engine, type EngineOptions } from './engine.ts';
import type { Listener } from './listener/listener.ts';
import { History } from './observe/history.ts';
import type { LiveState } from './observe/live-state.ts';
import { counter, healthMetrics, type Metric } from './observe/prometheus.ts';
import { resourceHealth, watchResources } from './observe/resources.ts';
import type { DataFolderAccess, PrimaryWork } from './plugins/feature.ts';
import type { Feed } from './reload/feed.ts';
import { Reloader } from './reload/reloader.ts';
import type { LocalEndpoints } from './request/local-endpoints.ts';
import { actuatorPortOf } from './routing/own-endpoints.ts';
import type { BuiltSnapshot } from './snapshot-builder.ts';
import { mergeHealth } from './workers/merge.ts';

export interface GatewayServerOptions extends EngineOptions {
  /** Reads the configuration as it is now. `files` are watched. */
  readConfig: (remote?: Remote) => Promise<PlacedConfig & { files: string[] }>;
  feed?: Feed | undefined;
  watch: boolean;
  dataFolder?: DataFolderAccess;
  /** A source that depends on the configuration. Each is prepared as it is built, and applied with its routes. */
  reloadedSource?: { prepare(config: Config): Promise<void>; apply(config: Config): void };
  /** Gives the workers that carry the traffic, in place of this process. */
  createPool?: ((engine: Engine) => DataPlane) | undefined;
}

/** An engine on the public port, with what manages it: reloading and the actuator. Other parts add to these. */
export class GatewayServer {
  readonly actuator: Actuator;
  readonly health: HealthChecks = new Map();
  /** Sections of `/actuator/info`, by name. */
  readonly info = new Map<string, () => unknown>();
  readonly metrics: (() => Metric[])[] = [];
  readonly live: LiveState;
  readonly history: History;
  /** When a reload last changed the configuration, and what that was before. */
  lastChange: { time: number; old: Config } | undefined;
  /** Parts of this process that the console calls through a route, by that route's prefix. `actuator.port` has them too. */
  readonly consoleApis = new Map<string, string>();
  readonly #options: GatewayServerOptions;
  readonly #engine: Engine;
  readonly #dataPlane: DataPlane;
  readonly #stopping = new AbortController();
  readonly #primaryWork = new Map<string, PrimaryWork>();
  #ownPort: Listener | undefined;
  #snapshot: BuiltSnapshot | undefined;
  #reloader: Reloader<BuiltSnapshot> | undefined;

  constructor(options: GatewayServerOptions) {
    this.#options = options;
    // With workers, this engine carries nothing: it only checks each snapshot and holds the local endpoints.
    this.#engine = new Engine({ ...options, carriesRequests: !options.createPool });
    this.#dataPlane = options.createPool?.(this.#engine) ?? this.#engine;
    this.live = this.#dataPlane.live;
    this.history = new History(this.live);
    this.actuator = new Actuator(options.adminTokens);
    this.local.mount(this.actuator);
    this.#stopping.signal.addEventListener('abort', watchResources(options.log));
    this.#reportOwnState();
    this.#addEndpoints();
  }

  get snapshot(): BuiltSnapshot {
    if (!this.#snapshot) throw new Error('The gateway has not started');
    return this.#snapshot;
  }

  get local(): LocalEndpoints {
    return this.#engine.local;
  }

  /** Absent while the endpoints share the public port. */
  get actuatorUrl(): string | undefined {
    return this.#ownPort?.url;
  }

  /** With the plugins' instances. */
  get source(): InstanceSource {
    return this.#engine.source;
  }

  /** Builds the first snapshot, then listens. Resolves to the public URL. */
  async start(): Promise<string> {
    const { readConfig, feed, log, watch, reloadedSource } = this.#options;
    let warned: string[] = [];
    const build = async (remote?: Remote) => {
      const loaded = await readConfig(remote);
      const { snapshot, files, warnings } = await this.#engine.builder.build(loaded);
      const lines = warnings.map(formatProblem);
      for (const line of lines) if (!warned.includes(line)) log.warn({}, line);
      warned = lines;
      await reloadedSource?.prepare(snapshot.config);
      await this.#dataPlane
        .prepare?.(snapshot)
        .catch((error: unknown) => Promise.reject(Object.assign(error as Error, { files })));
      return { state: snapshot, files: [...loaded.files, ...files] };
    };
    const apply = async (snapshot: BuiltSnapshot) => {
      for (const work of this.#workOf(snapshot)) await work.apply(snapshot.config, this.#options.dataFolder);
      const old = this.#snapshot?.config;
      if (old && !isDeepStrictEqual(old, snapshot.config)) this.lastChange = { time: Date.now(), old };
      this.#snapshot = snapshot;
      reloadedSource?.apply(snapshot.config);
      this.actuator.configure(snapshot.config.actuator, snapshot.table);
      return this.#dataPlane.apply(snapshot);
    };
    this.#reloader = await Reloader.start({ build, apply, feed, log, watch });
    await this.#openOwnPort();
    const url = await this.#dataPlane.listen(this.snapshot.config.server);
    for (const work of this.#primaryWork.values()) work.start();
    return url;
  }

  /**
   * Rejects, and leaves the old snapshot serving, if the new one cannot be built. If the feed fails, the files
   * are reloaded even so, and then it rejects.
   */
  async reload(): Promise<void> {
    const failure = await this.#options.feed?.fetch();
    await this.#reloader?.reload().catch((error: unknown) => Promise.reject(failure ?? (error as Error)));
    if (failure) throw failure;
  }

  async close(): Promise<void> {
    this.#stopping.abort();
    this.history.close();
    // The drain does not wait for a reload that is under way, which is not applied.
    const parts = new Set([this.#reloader, this.#dataPlane, this.#engine]);
    await Promise.all(Array.from(parts, async (part) => part?.close()));
    // Probes see the drain to its end.
    await this.#ownPort?.close();
  }

  /** The features' work in the primary is that of the first snapshot, and lasts as the listeners do. */
  #workOf({ running }: BuiltSnapshot): Iterable<PrimaryWork> {
    for (const { use, runner } of this.#snapshot ? [] : running) {
      const work = use.isBuiltIn && runner.hooks?.inPrimary;
      if (!work) continue;
      this.#primaryWork.set(use.name, work);
      this.health.set(use.name, () => work.health());
      this.metrics.push(() => work.metrics());
    }
    return this.#primaryWork.values();
  }

  async #openOwnPort(): Promise<void> {
    const { server, actuator } = this.snapshot.config;
    const port = actuatorPortOf(this.snapshot.config);
    if (port === undefined) return;
    const { listenOnOwnPort } = await import('./workers/actuator-port.ts');
    this.#ownPort = await listenOnOwnPort({
      endpoints: this.local.takeAll(),
      consoleApis: this.consoleApis,
      pluginEndpointsUrl: this.#dataPlane.pluginEndpointsUrl?.bind(this.#dataPlane),
      server: { ...server, port, address: actuator.address ?? server.address },
      providers: certificateProviders(this.snapshot),
      log: this.#options.log,
    });
  }

  async #components(): Promise<Map<string, ComponentHealth>> {
    const carried = await this.#dataPlane.health();
    const own = [...this.health].flatMap(([name, check]) => {
      const health = check();
      return health ? [[name, health] as const] : [];
    });
    return mergeHealth([new Map(own), resourceHealth(), carried]);
  }

  #reportOwnState(): void {
    this.info.set('gatewright', () => ({ version: VERSION }));
    this.info.set('reload', () => this.#reloader?.status);
    this.health.set('listener', () => ({ status: this.#stopping.signal.aborted ? 'DOWN' : 'UP' }));
    this.health.set('reload', () => {
      const error = this.#reloader?.status.error;
      return { status: error ? 'DEGRADED' : 'UP', details: error };
    });
    this.metrics.push(() => {
      const results = (['applied', 'rejected'] as const).map(
        (result) => [this.#reloader?.status[result] ?? 0, { result }] as const,
      );
      return [counter('reloads', 'Reloads, by result: applied or rejected.', results)];
    });
  }

  #addEndpoints(): void {
    const { adminTokens, feed, log } = this.#options;
    const { live } = this;
    const snapshot = () => this.snapshot;
    const settings = () => this.snapshot.config.actuator;
    const sections = () => Object.fromEntries(Array.from(this.info, ([name, section]) => [name, section()]));
    this.actuator.add(
      infoEndpoint(() => ({ ...this.snapshot.config.info, ...sections() })),
      ...healthEndpoints(
        () => this.#components(),
        (ctx) => settings().healthDetails || adminOf(ctx, adminTokens) !== undefined,
      ),
      ...routeEndpoints(snapshot, live),
      ...gatewayRouteEndpoints(snapshot, this.#options.features),
      ...reloadEndpoints(snapshot, {
        refresh: () => this.reload(),
        rebuild: async () => this.#reloader?.reload(),
        prompt: feed?.prompt,
      }),
      ...breakerEndpoints(live),
      ...metricEndpoints(live, this.history, async () => [
        ...this.metrics.flatMap((metricsOf) => metricsOf()),
        ...(await live.metrics()),
        ...healthMetrics(await this.#components()),
      ]),
      ...streamEndpoints({
        live,
        urls: () => settings().turbine,
        adminTokens,
        log: throttled(log),
        stopping: this.#stopping.signal,
      }),
    );
  }
}
