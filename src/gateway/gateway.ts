import { isDeepStrictEqual } from 'node:util';
import type { Context } from 'koa';
import type { AdminTokens } from '../auth/admin-tokens.ts';
import type { Config } from '../config/model.ts';
import type { InstanceSource } from '../discovery/instance.ts';
import { messageOf } from '../runtime/errors.ts';
import { errorBody } from '../runtime/http-error.ts';
import type { Logger } from '../runtime/log.ts';
import { VERSION } from '../runtime/version.ts';
import { Upstreams } from '../upstream/upstreams.ts';
import { Actuator } from './actuator/actuator.ts';
import { type HealthChecks, healthEndpoint } from './actuator/health.ts';
import { routeEndpoints } from './actuator/routes.ts';
import { createApp } from './app.ts';
import { builtInFilters } from './built-in/index.ts';
import { FilterChain } from './chain.ts';
import { defineFilter, type NamedFilter } from './filter.ts';
import { type Listener, startListener } from './listener/listener.ts';
import { LocalEndpoints } from './local-endpoints.ts';
import { OriginProxy } from './origin-proxy.ts';
import { PluginLoader } from './plugins/loader.ts';
import { Reloader } from './reload/reloader.ts';
import { routableServices } from './routing/routable-services.ts';
import { type RoutableServices, RouteTable } from './routing/route-table.ts';
import type { Snapshot } from './snapshot.ts';

export interface GatewayServerOptions {
  /** Reads the configuration as it is now. `files` are watched. */
  readConfig: () => Promise<{ config: Config; files: string[] }>;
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
  readonly #routableServices: RoutableServices;
  readonly #plugins = new PluginLoader({ defineFilter });
  #snapshot: Snapshot | undefined;
  #reloader: Reloader<Snapshot> | undefined;
  #listener: Listener | undefined;

  constructor(options: GatewayServerOptions) {
    this.#options = options;
    this.upstreams = new Upstreams(options.source);
    this.#proxy = new OriginProxy(this.upstreams);
    this.#routableServices = routableServices(options.source);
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
    const handler = createApp(() => this.snapshot, this.local, log).callback();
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
    await this.#proxy.close();
  }

  async #build(): Promise<{ state: Snapshot; files: string[] }> {
    const { readConfig, filtersFolder, extraFilters } = this.#options;
    const { config, files } = await readConfig();
    const plugins = await this.#plugins.load(filtersFolder);
    const table = new RouteTable(config, this.#routableServices);
    const builtIns = builtInFilters(this.#proxy, this.local);
    const chain = new FilterChain(builtIns, [...plugins.filters, ...extraFilters], config.filters);
    return { state: { config, table, chain }, files: [...files, filtersFolder, ...plugins.files] };
  }

  #apply(snapshot: Snapshot): void {
    this.#snapshot = snapshot;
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
    const sections = () => Object.fromEntries([...this.info].map(([name, section]) => [name, section()]));
    this.actuator.add(
      healthEndpoint(this.health, this.#options.adminTokens),
      { id: 'info', handle: () => ({ ...this.snapshot.config.info, ...sections() }) },
      { id: 'refresh', method: 'POST', handle: (ctx) => this.#refresh(ctx) },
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
