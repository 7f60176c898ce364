import { isDeepStrictEqual } from 'node:util';
import type { Context } from 'koa';
import type { AdminTokens } from '../auth/admin-tokens.ts';
import type { Config } from '../config/model.ts';
import type { InstanceSource } from '../discovery/instance.ts';
import { messageOf } from '../runtime/errors.ts';
import { errorBody } from '../runtime/http-error.ts';
import type { Logger } from '../runtime/log.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { VERSION } from '../runtime/version.ts';
import { Upstreams } from '../upstream/upstreams.ts';
import { Actuator } from './actuator/actuator.ts';
import { breakerEndpoints } from './actuator/breakers.ts';
import { type HealthChecks, healthEndpoint } from './actuator/health.ts';
import { routeEndpoints } from './actuator/routes.ts';
import { createApp } from './app.ts';
import { builtInFilters } from './built-in/index.ts';
import type { NamedFilter } from './filter.ts';
import { type Listener, startListener } from './listener/listener.ts';
import { LocalEndpoints } from './local-endpoints.ts';
import { OriginProxy } from './origin-proxy.ts';
import type { PlacedConfig } from './provider.ts';
import { Reloader } from './reload/reloader.ts';
import { routableServices } from './routing/routable-services.ts';
import { type Snapshot, SnapshotBuilder } from './snapshot.ts';

export interface GatewayServerOptions {
  /** Reads the configuration as it is now. `files` are watched. */
  readConfig: () => Promise<PlacedConfig & { files: string[] }>;
  filtersFolder: string;
  /** Filters that an embedding program adds to those in the folder. */
  extraFilters: readonly NamedFilter[];
  source: InstanceSource;
  adminTokens: AdminTokens;
  log: Logger;
  watch: boolean;
}

/** The public port, and the live state behind it: what must outlast a reload is here, the rest is in the snapshot. */
export class GatewayServer {
  readonly upstreams: Upstreams;
  readonly local = new LocalEndpoints();
  readonly actuator: Actuator;
  readonly health: HealthChecks = new Map();
  /** Sections of `/actuator/info`, by name. */
  readonly info = new Map<string, () => unknown>();
  readonly #options: GatewayServerOptions;
  readonly #proxy: OriginProxy;
  readonly #builder: SnapshotBuilder;
  /** For what can happen once for each request. */
  readonly #requestLog: Logger;
  #snapshot: Snapshot | undefined;
  #reloader: Reloader<Snapshot> | undefined;
  #listener: Listener | undefined;

  constructor(options: GatewayServerOptions) {
    this.#options = options;
    this.#requestLog = throttled(options.log);
    this.upstreams = new Upstreams(options.source, options.log);
    this.#proxy = new OriginProxy(this.upstreams, this.#requestLog);
    this.#builder = new SnapshotBuilder({
      ...options,
      builtIns: builtInFilters(this.#proxy, this.local),
      routableServices: routableServices(options.source),
    });
    this.actuator = new Actuator(options.adminTokens);
    this.local.mount(this.actuator.prefixes, this.actuator.middleware);
    this.#addEndpoints();
  }

  get snapshot(): Snapshot {
    if (!this.#snapshot) throw new Error('The gateway has not started');
    return this.#snapshot;
  }

  /** Builds the first snapshot, then listens. Resolves to the public URL. */
  async start(): Promise<string> {
    const { log, watch } = this.#options;
    this.#reloader = await Reloader.start({
      build: () => this.#build(),
      apply: (s) => this.#apply(s),
      log,
      watch,
    });
    const handler = createApp(() => this.snapshot, this.local, this.#requestLog).callback();
    this.#listener = await startListener(
      (req, res) => void handler(req, res),
      this.snapshot.config.server,
      log,
    );
    return this.#listener.url;
  }

  /** Rejects, and leaves the old snapshot serving, if the new one cannot be built. */
  async reload(): Promise<void> {
    await this.#reloader?.reload();
  }

  async close(): Promise<void> {
    await Promise.all([this.#listener?.close(), this.#reloader?.close()]);
    this.upstreams.close();
    await this.#proxy.close();
    for (const provider of this.#builder.providers) await provider.close?.();
  }

  async #build(): Promise<{ state: Snapshot; files: string[] }> {
    const loaded = await this.#options.readConfig();
    const { snapshot, files } = await this.#builder.build(loaded);
    return { state: snapshot, files: [...loaded.files, ...files] };
  }

  #apply(snapshot: Snapshot): void {
    this.#snapshot = snapshot;
    snapshot.activate();
    snapshot.targets.applyTo(this.upstreams);
    this.actuator.configure(snapshot.config.actuator);
    this.#listener?.update(snapshot.config.server);
  }

  #addEndpoints(): void {
    this.info.set('gatewright', () => ({ version: VERSION }));
    this.info.set('reload', () => this.#reloader?.status);
    this.health.set('reload', () => {
      const error = this.#reloader?.status.error;
      return { status: error ? 'DEGRADED' : 'UP', details: error };
    });
    for (const provider of this.#builder.providers) this.health.set(provider.name, () => provider.health?.());
    const sections = () => Object.fromEntries([...this.info].map(([name, section]) => [name, section()]));
    this.actuator.add(
      healthEndpoint(this.health, this.#options.adminTokens),
      { id: 'info', handle: () => ({ ...this.snapshot.config.info, ...sections() }) },
      { id: 'refresh', method: 'POST', handle: (ctx) => this.#refresh(ctx) },
      ...breakerEndpoints(this.upstreams, () => this.snapshot),
      ...routeEndpoints(
        () => this.snapshot,
        (ctx) => this.#reloadFor(ctx),
      ),
    );
  }

  /** Answers with the sections that changed, where Spring lists keys. */
  async #refresh(ctx: Context): Promise<string[] | undefined> {
    const before = this.snapshot.config;
    if (!(await this.#reloadFor(ctx))) return undefined;
    const after = this.snapshot.config;
    return (Object.keys(after) as (keyof Config)[]).filter(
      (key) => !isDeepStrictEqual(before[key], after[key]),
    );
  }

  /** On failure, answers the request with the reason. */
  async #reloadFor(ctx: Context): Promise<boolean> {
    try {
      await this.reload();
      return true;
    } catch (error) {
      ctx.status = 422;
      ctx.body = errorBody(ctx, 422, messageOf(error));
      return false;
    }
  }
}
