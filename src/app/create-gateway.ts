import { fileURLToPath } from 'node:url';
import { availableParallelism } from 'node:os';
import { extname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { Accounts } from '../auth/accounts.ts';
import { DEFAULT_DATA } from '../auth/admin-secret.ts';
import type { AdminTokens } from '../auth/admin-tokens.ts';
import { LiveAdminTokens } from '../auth/live-admin-tokens.ts';
import type { Config } from '../config/model.ts';
import type { Bootstrap } from '../config/remote/bootstrap.ts';
import type { Instance, InstanceSource } from '../discovery/instance.ts';
import { outranking } from '../discovery/outranking.ts';
import { composeSources } from '../discovery/sources.ts';
import { consoleEndpoints } from '../gateway/actuator/inspect.ts';
import { signInHelp } from '../gateway/actuator/sign-in-help.ts';
import { mountConsole } from '../gateway/console/mount.ts';
import type { Engine } from '../gateway/engine.ts';
import { GatewayServer } from '../gateway/gateway.ts';
import type { Feed } from '../gateway/reload/feed.ts';
import type { NamedFilter } from '../gateway/request/filter.ts';
import { UserError } from '../runtime/errors.ts';
import { createLogger, type Logger } from '../runtime/log.ts';
import type { FollowedConfig } from './config-client.ts';
import { ConfigReader, type ConfigOptions, wantsManager } from './config-reader.ts';
import { DataFolder } from './data-folder.ts';
import { DnsSource } from './dns-source.ts';
import { FEATURES } from './features.ts';
import { planEndpoint } from './plan/endpoint.ts';
import { followSources } from './followed-sources.ts';
import { showRegistry } from './registry-endpoints.ts';
import { RunningParts } from './running-parts.ts';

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
  /** Where the actuator and the console are: `url`, unless they have `actuator.port`. */
  readonly actuatorUrl: string;
  /** The built-in registry's Eureka URL, if it runs. */
  readonly registryUrl: string | undefined;
  /** The config server's URL, if it runs. */
  readonly configServerUrl: string | undefined;
  readonly adminTokens: AdminTokens;
  /** Who may sign in to the console. */
  readonly accounts: Accounts;
  readonly dataFolder: Pick<DataFolder, 'keep'>;
  readonly log: Logger;
  /** What is being served. */
  readonly summary: { config: string; data: string; routes: number; filters: string[] };
  /** Rejects, and keeps serving as before, if the files are broken or the config server fails. */
  reload(): Promise<void>;
  /** Lets requests in flight finish, then stops everything. */
  close(): Promise<void>;
  /** Settles once it has stopped. */
  readonly closed: Promise<void>;
}

/** What every part is started with. */
interface Setting {
  options: GatewayOptions;
  reader: ConfigReader;
  config: Config;
  data: string;
  log: Logger;
  dataFolder: DataFolder;
  adminTokens: LiveAdminTokens;
  parts: RunningParts;
}

/** Starts the gateway and the parts that its configuration asks for. This is where they are wired together. */
export async function createGateway(options: GatewayOptions = {}): Promise<Gateway> {
  const reader = new ConfigReader(options);
  const { config, client, needsOwnParts } = await reader.begin();
  const log = options.log ?? createLogger(config.log.level);
  const data = resolve(options.data ?? DEFAULT_DATA);
  const adminTokens = await LiveAdminTokens.create();
  const parts = new RunningParts(config.server.drainTimeout, log);
  try {
    const dataFolder = parts.add(new DataFolder(data, log));
    await dataFolder.keep(() => adminTokens.agreeWith(data));
    await dataFolder.start();
    const setting = { options, reader, config, data, dataFolder, log, adminTokens, parts };
    if (client) return await startFromConfigServer(setting, client, needsOwnParts);
    return await startParts(setting, await startSources(setting));
  } catch (error) {
    await parts.close();
    throw error;
  }
}

/** `local` has only the settings that it takes to fetch the rest. */
async function startFromConfigServer(local: Setting, client: Bootstrap['client'], needsOwnParts = false) {
  const early = needsOwnParts ? await startSources(local) : undefined;
  const { followConfig } = await import('./config-client.ts');
  const feed = await followConfig(client, local, early);
  const { config } = (await feed.attempt((remote) => local.reader.load(remote))).built;
  const setting = { ...local, config, log: local.options.log ?? createLogger(config.log.level) };
  const sources = early ? await completeSources(early, local.config, setting) : await startSources(setting);
  return startParts(setting, sources, feed);
}

type Sources = Awaited<ReturnType<typeof startSources>>;

/** The parts that instances and configuration come from. */
async function startSources(setting: Setting) {
  const { config } = setting;
  const opened =
    config.configServer &&
    (await (await import('./config-server.ts')).openConfigServer(config.configServer, setting));
  await completeEureka(setting, opened?.url);
  const registry = config.registry.enabled ? await startRegistry(setting) : undefined;
  const registries = { registry, ...(await discover(setting, registry?.source)) };
  return { ...registries, configServer: await opened?.join(registries) };
}

async function completeEureka(setting: Setting, configServerUrl: string | undefined): Promise<void> {
  const estate = await setting.reader.estate();
  if (!estate?.eureka?.config.configClient) return;
  const { fetchEurekaSettings } = await import('./estate/eureka-settings.ts');
  await fetchEurekaSettings(estate, configServerUrl, setting);
  const { registry, discovery, takenOver } = (await setting.reader.begin()).config;
  Object.assign(setting.config, { registry, discovery, takenOver });
}

/** Sources that started from `local` settings stay, so that no remote file can cut off the config server. */
async function completeSources(early: Sources, local: Config, setting: Setting): Promise<Sources> {
  const { config, data, log } = setting;
  if (!isDeepStrictEqual({ ...config.registry, enabled: local.registry.enabled }, local.registry)) {
    log.warn({}, "The registry starts before the first fetch, so the config server's keys for it are unused");
  }
  if (isDeepStrictEqual(config.discovery, local.discovery)) return early;
  return {
    ...early,
    ...(await discover({ ...setting, data: join(data, 'remote') }, early.registry?.source)),
  };
}

async function discover(setting: Setting, builtIn: InstanceSource | undefined) {
  const discovery = setting.config.discovery.urls.length > 0 ? await startDiscovery(setting) : undefined;
  const followed = await followSources(setting.config.discovery, setting.parts, setting.log);
  return {
    discovery,
    followed,
    registered: composeSources(...[builtIn, discovery?.source, ...followed].flatMap((one) => one ?? [])),
  };
}

async function startParts(setting: Setting, sources: Sources, feed?: FollowedConfig): Promise<Gateway> {
  const { reader, config, data, dataFolder, log, adminTokens, parts } = setting;
  const { registry, discovery, registered, configServer } = sources;
  const manager = wantsManager(config) ? await startManager(setting, registered, () => server) : undefined;
  const source = parts.add(new DnsSource(manager ? outranking(manager.source, registered) : registered, log));
  const server: GatewayServer = await createServer(setting, source, feed);

  const accounts = new Accounts(data);
  mountConsole(server, accounts, adminTokens, log);
  const leaseOf = registry && ((instance: Instance) => registry.admin.details(instance));
  server.actuator.add(
    ...consoleEndpoints({
      snapshot: () => server.snapshot,
      live: server.live,
      history: server.history,
      source: server.source,
      leaseOf,
      lookupFailureOf: (serviceId) => source.failureOf(serviceId),
      features: FEATURES,
    }),
    signInHelp(data),
    planEndpoint(server),
  );
  server.health.set('dataFolder', () => dataFolder.health());
  if (registry) showRegistry(server, registry);
  if (manager) {
    server.health.set('nginx', () => manager.health());
    server.consoleApis.set('/nginx', manager.origin);
    registry?.registerOwn({ serviceId: 'nginx-manager', origin: manager.origin });
  }
  if (discovery) server.health.set('discovery', () => discovery.health());
  for (const one of sources.followed) server.health.set(one.name, () => one.health());
  server.health.set('dnsRecords', () => source.health());
  if (configServer) server.health.set('configServer', configServer.health);
  feed?.showIn(server);
  const url = await server.start();
  parts.drainTimeout = () => server.snapshot.config.server.drainTimeout;
  if (config.cloudBus) {
    const { joinBus } = await import('./cloud-bus.ts');
    await joinBus(config.cloudBus, setting, { server, url, profiles: reader.profiles, configServer });
  }
  if (discovery) {
    // Added last, so that the gateway leaves the registry before it drains.
    parts.add({ close: () => discovery.leave() });
    await discovery.registerSelf(url, config.server.address, feed?.isReady, server.actuatorUrl);
  }

  return {
    url,
    actuatorUrl: server.actuatorUrl ?? url,
    registryUrl: registry?.url,
    configServerUrl: configServer?.url,
    adminTokens,
    accounts,
    dataFolder,
    log,
    get summary() {
      const { config, chains, uses } = server.snapshot;
      const filters = [
        ...chains.common.entries.filter((entry) => !entry.builtIn && !entry.disabled),
        ...uses.filter((use) => !use.isBuiltIn),
      ].map(({ name }) => name);
      return { config: reader.file, data, routes: config.routes.length, filters };
    },
    reload: () => server.reload(),
    close: () => parts.close(),
    closed: parts.closed,
  };
}

// Each part is imported where it starts, so that one which is switched off is not loaded.

async function startRegistry({ config, data, log, parts }: Setting) {
  const { startRegistry } = await import('../registry/start.ts');
  const registry = parts.add(await startRegistry({ config: config.registry, data, log }));
  if (config.takenOver?.eureka) (await import('./estate/listings.ts')).listEureka(registry, config);
  return registry;
}

async function startDiscovery({ config, data, log, parts }: Setting) {
  const { startDiscovery } = await import('../discovery/client/start.ts');
  return parts.add(await startDiscovery({ config: config.discovery, name: config.name, data, log }));
}

async function startManager(setting: Setting, source: InstanceSource, server: () => GatewayServer) {
  const { config, data, log, adminTokens, parts } = setting;
  const { startManager } = await import('../nginx/manager/start.ts');
  const gatewayCalls = async (serviceId: string, origin: string) => server().live.callsTo(serviceId, origin);
  return parts.add(
    await startManager({ config: config.nginx, data, log, adminTokens, source, gatewayCalls }),
  );
}

async function createServer(setting: Setting, source: DnsSource, feed?: Feed): Promise<GatewayServer> {
  const { options, reader, log, adminTokens, parts } = setting;
  return parts.add(
    new GatewayServer({
      readConfig: (remote) => reader.read(log, remote),
      feed,
      features: FEATURES,
      filtersFolder: reader.filtersFolder,
      extraFilters: options.extraFilters,
      source,
      reloadedSource: source,
      adminTokens,
      log,
      watch: options.watch ?? true,
      dataFolder: setting.dataFolder,
      createPool: await poolFactory(setting, source),
    }),
  );
}

async function poolFactory({ options, reader, config, adminTokens, log }: Setting, source: InstanceSource) {
  const size = config.server.workers === 'auto' ? availableParallelism() : config.server.workers;
  if (size === 1) return undefined;
  if (options.extraFilters?.length) {
    throw new UserError(
      'extraFilters cannot reach worker processes. Put them in filters/, or use one worker.',
    );
  }
  const { WorkerPool } = await import('../gateway/workers/pool.ts');
  const program = fileURLToPath(new URL(`worker${extname(import.meta.url)}`, import.meta.url));
  const { filtersFolder } = reader;
  return ({ local, source: { found } }: Engine) =>
    new WorkerPool({ size, program, filtersFolder, adminTokens, source, found, local, log });
}
