import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { LoadedConfig, LoadOptions } from '../config/load.ts';
import type { Config } from '../config/model.ts';
import { formatProblem } from '../config/problem.ts';
import { refuseEmpty } from '../config/read/files.ts';
import type { Bootstrap } from '../config/remote/bootstrap.ts';
import type { Remote } from '../config/remote/layers.ts';
import type { Logger } from '../runtime/log.ts';
import { loadBootstrap, loadConfig } from './config.ts';
import { serveAlone } from './estate/alone.ts';
import type { Estate, EstateOptions } from './estate/estate.ts';

export interface ConfigOptions extends EstateOptions {
  /** The configuration file. Default `routes.yml`, which may be missing if a Spring server's file is given. */
  config?: string;
  /** The folder of filters. Default: `filters/` beside the configuration file. */
  filters?: string;
  /** Active profiles, in place of `spring.profiles.active`. */
  profiles?: string[];
  /** Default `process.env`. */
  env?: NodeJS.ProcessEnv;
  /** These four override the file. Port 0 takes a free one. */
  port?: number;
  address?: string;
  registryPort?: number;
  workers?: number | 'auto';
}

export const ONLY_LOCAL = "only local files were read, and not the config server's";

/** Settings that are only read when the process starts. */
const READ_AT_START: Record<string, (config: Config) => unknown> = {
  'server.port': ({ server }) => server.port,
  'server.address': ({ server }) => server.address,
  'server.workers': ({ server }) => server.workers,
  // The settings of `acme` reload.
  'server.tls': ({ server: { tls } }) => tls && { ...tls, acme: tls.acme !== undefined },
  'server.httpPort': ({ server }) => server.httpPort,
  'actuator.port': ({ actuator }) => actuator.port,
  'actuator.address': ({ actuator }) => actuator.address,
  'server.maxHeaderSize': ({ server }) => server.maxHeaderSize,
  registry: ({ registry }) => registry,
  discovery: ({ discovery }) => discovery,
  configServer: ({ configServer }) => configServer,
  configClient: ({ configClient }) => configClient,
  cloudBus: ({ cloudBus }) => cloudBus,
  'nginx (or whether a route leads to nginx-manager)': (config) => [config.nginx, wantsManager(config)],
  tracing: ({ tracing }) => tracing,
  'log.level': ({ log }) => log.level,
};

/** Reads the configuration file, with the command line's overrides on top. */
export class ConfigReader {
  readonly file: string;
  readonly filtersFolder: string;
  /** Settings from the config server that came too late for the start, and so are not in force. */
  missedAtStart: string[] = [];
  /** Those that were on at the last read. */
  profiles: string[] = [];
  readonly #options: ConfigOptions;
  #estate: Promise<Estate> | undefined;
  #atStart: unknown[] | undefined;
  #startedIncomplete: boolean | undefined;
  #emptyFiles: string[] | undefined;
  #warned = new Set<string>();

  constructor(options: ConfigOptions) {
    this.file = resolve(options.config ?? 'routes.yml');
    this.filtersFolder = resolve(options.filters ?? join(dirname(this.file), 'filters'));
    this.#options = options;
  }

  /** The Spring servers whose files are given beside the gateway's, if any are. */
  async estate(): Promise<Estate | undefined> {
    if ((this.#options.eureka ?? this.#options.configServer) === undefined) return undefined;
    return (this.#estate ??= import('./estate/estate.ts').then(({ Estate }) => Estate.load(this.#options)));
  }

  /** What the start begins with: the whole configuration, or only how to fetch it if there is a `client`. */
  async begin(): Promise<Pick<Bootstrap, 'config'> & Partial<Bootstrap>> {
    const estate = await this.estate();
    const whole = this.load();
    // Files that a config server completes need not be valid by themselves.
    const mayHaveClient = await whole.then(
      ({ config }) => config.configClient !== undefined,
      () => true,
    );
    const bootstrap =
      mayHaveClient &&
      // The whole's error lists every problem, and the bootstrap's only some.
      (await loadBootstrap(this.file, await this.#loadOptions(estate)).catch((error: unknown) =>
        whole.then(() => Promise.reject(error as Error)),
      ));
    if (!bootstrap) return { config: (await whole).config };
    estate?.applyTo(bootstrap.config);
    this.#override(bootstrap.config);
    return { ...bootstrap, needsOwnParts: bootstrap.needsOwnParts || estate !== undefined };
  }

  /** Gives the configuration to serve, and logs the warnings that the last read did not have. */
  async read(log: Logger, remote?: Remote): Promise<LoadedConfig> {
    const loaded = await this.load(remote);
    const isIncomplete = loaded.config.configClient !== undefined && !remote?.environment.hasValues;
    const changed = this.#changedSinceStart(loaded.config);
    if ((this.#startedIncomplete ??= isIncomplete)) this.missedAtStart = changed;
    const warnings = [
      ...loaded.warnings.map(formatProblem),
      ...changed.map((key) => `${key} has changed, and takes effect at the next start`),
    ];
    for (const warning of warnings) if (!this.#warned.has(warning)) log.warn({}, warning);
    this.#warned = new Set(warnings);
    return isIncomplete ? { ...loaded, config: withholdRoutes(loaded.config) } : loaded;
  }

  async load(remote?: Remote): Promise<LoadedConfig> {
    const estate = await this.estate();
    const options = await this.#loadOptions(estate);
    const loaded =
      estate && this.#options.config === undefined && !existsSync(this.file)
        ? estate.withoutGateway(this.file, options.env ?? {}, this.#options.port)
        : await loadConfig(this.file, { ...options, remote });
    const { emptyFiles = [] } = loaded;
    refuseEmpty(emptyFiles.filter((file) => this.#emptyFiles?.includes(file) === false));
    this.#emptyFiles = emptyFiles;
    this.profiles = loaded.profiles;
    if (loaded.config.configClient && !remote) {
      loaded.warnings.push({ message: ONLY_LOCAL });
    }
    if (estate) loaded.warnings.push(...estate.warningsBeside(loaded), ...estate.applyTo(loaded.config));
    if (loaded.role !== 'gateway') serveAlone(loaded, this.#options);
    this.#override(loaded.config);
    return loaded;
  }

  async #loadOptions(estate: Estate | undefined): Promise<LoadOptions> {
    const { env, profiles } = this.#options;
    return estate
      ? { env: await estate.environmentFor(this.file), profiles, role: 'gateway' }
      : { env, profiles };
  }

  #override({ server, registry, takenOver }: Config): void {
    const { port, address, registryPort, workers } = this.#options;
    // A server's file that is given alone has settled whose the port is.
    if (!takenOver?.isAlone) server.port = port ?? server.port;
    server.address = address ?? server.address;
    server.workers = workers ?? server.workers;
    if (registryPort !== undefined) Object.assign(registry, { enabled: true, port: registryPort });
  }

  #changedSinceStart(config: Config): string[] {
    const values = Object.values(READ_AT_START).map((valueOf) => valueOf(config));
    const atStart = (this.#atStart ??= values);
    return Object.keys(READ_AT_START).filter((_, index) => !isDeepStrictEqual(values[index], atStart[index]));
  }
}

/** For as long as the config server's files, which may hold the guards, are missing. */
function withholdRoutes(config: Config): Config {
  const serves = config.configClient?.untilFetched;
  if (serves === 'everything') return config;
  return {
    ...config,
    routes: serves === 'declared' ? config.routes : [],
    routing: { ...config.routing, ignoredServices: ['*'] },
  };
}

/** The manager runs when it has settings or a route leads to it. */
export function wantsManager({ nginx, routes }: Config): boolean {
  return nginx !== undefined || routes.some(({ serviceId }) => serviceId === 'nginx-manager');
}
