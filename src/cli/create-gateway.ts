import { resolve } from 'node:path';
import { Accounts } from '../auth/accounts.ts';
import { type AdminTokens, openAdminTokens } from '../auth/admin-tokens.ts';
import type { Instance, InstanceSource } from '../discovery/instance.ts';
import { outranking } from '../discovery/outranking.ts';
import { mountConsole } from '../gateway/console/mount.ts';
import type { NamedFilter } from '../gateway/filter.ts';
import { GatewayServer } from '../gateway/gateway.ts';
import { createLogger, type Logger } from '../runtime/log.ts';
import { ConfigReader, type ConfigOptions, wantsManager } from './config-reader.ts';

export interface GatewayOptions extends ConfigOptions {
  /** More filters, from the embedding program. */
  extraFilters?: readonly NamedFilter[];
  /** Where state is kept. Default `.gatewright/`. */
  data?: string;
  /** Whether changed files are reloaded by themselves. Default true. */
  watch?: boolean;
  log?: Logger;
}

export interface Gateway {
  readonly url: string;
  /** The built-in registry's Eureka URL, if it runs. */
  readonly registryUrl: string | undefined;
  readonly adminTokens: AdminTokens;
  /** Who may sign in to the console. */
  readonly accounts: Accounts;
  readonly log: Logger;
  /** What is being served. */
  readonly summary: { config: string; routes: number; filters: string[] };
  /** Rejects, and keeps serving as before, if the files are broken. */
  reload(): Promise<void>;
  /** Lets requests in flight finish, then stops everything. */
  close(): Promise<void>;
  /** Settles once it has stopped. */
  readonly closed: Promise<void>;
}

const NONE: readonly Instance[] = [];
const NO_REGISTRY: InstanceSource = { serviceIds: () => [], instances: () => NONE, onChange: () => () => {} };

/** Starts the gateway and the parts that its configuration asks for. This is where they are wired together. */
export async function createGateway(options: GatewayOptions = {}): Promise<Gateway> {
  const reader = new ConfigReader(options);
  const { config } = await reader.load();
  const log = options.log ?? createLogger(config.log.level);
  const data = resolve(options.data ?? '.gatewright');
  const adminTokens = await openAdminTokens(data);

  const running: { close(): Promise<void> }[] = [];
  const { promise: closed, stop } = stopper(running);
  try {
    let registry;
    if (config.registry.enabled) {
      const { startRegistry } = await import('../registry/start.ts');
      registry = await startRegistry({ config: config.registry, data, log });
      running.push(registry);
    }
    const registered = registry?.source ?? NO_REGISTRY;
    let manager;
    if (wantsManager(config)) {
      const { startManager } = await import('../nginx/manager/start.ts');
      const gatewayCalls = (serviceId: string, origin: string): Promise<number> =>
        server.live.callsTo(serviceId, origin);
      manager = await startManager({
        config: config.nginx,
        data,
        log,
        adminTokens,
        source: registered,
        gatewayCalls,
      });
      running.push(manager);
    }
    const server = new GatewayServer({
      readConfig: () => reader.read(log),
      filtersFolder: reader.filtersFolder,
      extraFilters: options.extraFilters ?? [],
      source: manager ? outranking(manager.source, registered) : registered,
      adminTokens,
      log,
      watch: options.watch ?? true,
    });
    running.push(server);
    const accounts = new Accounts(data);
    mountConsole(server.local, accounts, adminTokens, log);
    if (manager) server.health.set('nginx', () => manager.health());
    return {
      url: await server.start(),
      registryUrl: registry?.url,
      adminTokens,
      accounts,
      log,
      get summary() {
        const { config, chain } = server.snapshot;
        const filters = chain.entries
          .filter((entry) => !entry.builtIn && !entry.disabled)
          .map(({ name }) => name);
        return { config: reader.file, routes: config.routes.length, filters };
      },
      reload: () => server.reload(),
      close: stop,
      closed,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Stops parts once, the last started first, so that each can use the earlier ones until it is done. */
function stopper(running: { close(): Promise<void> }[]) {
  let begin = () => {};
  const promise = new Promise<void>((resolve) => (begin = resolve)).then(async () => {
    for (const part of running.toReversed()) await part.close();
  });
  const stop = () => {
    begin();
    return promise;
  };
  return { promise, stop };
}
