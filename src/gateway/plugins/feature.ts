// A built-in feature is a plugin that also has keys of its own, and sees the gateway's own view of a request.
import type { PlacedConfig } from '../../config/build.ts';
import type { Config, RouteConfig } from '../../config/model.ts';
import type { Problem } from '../../config/problem.ts';
import type { FeatureKeys } from '../../config/sections/feature-keys.ts';
import type { Instance } from '../../discovery/instance.ts';
import type { ComponentHealth } from '../../runtime/health.ts';
import type { Hop } from '../guards/guarded-routes.ts';
import type { CertificateProvider } from '../listener/certificate-provider.ts';
import type { Metric } from '../observe/prometheus.ts';
import type { BuiltInFilter } from '../request/exchange.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { Connect, Coordinator } from './coordinator.ts';
import type { Hooks, Host } from './plugin.ts';

/** The part of a feature that is always loaded, so it imports no heavy code. */
export interface Feature<Settings = unknown> extends FeatureKeys {
  /** Its component in `/actuator/health`. */
  name: string;
  /** What its `filters` get for a route, or nothing where it is off. */
  settingsOf?(route: RouteConfig, config: Config): Settings | undefined;
  /** Whether to load it. By default, when a route of the file has settings. */
  isUsed?(config: Config): boolean;
  /** For `explain` and the console. It is asked even while the feature is not used. */
  describe?(way: Way): Description | undefined;
  /** The paths that a filter of its own answers, with a route or without. For `explain`. */
  ownPaths?(config: Config): string[];
  /** For `/actuator/gateway/routes`: its keys as Spring Cloud Gateway's filters, without values that may be secrets. */
  springFilters?(route: RouteConfig): string[];
  /** What `check` has to say of a valid configuration. */
  warnings?(loaded: PlacedConfig): Problem[];
  /** Call `loadModule` here. */
  load(): Promise<FeaturePlugin<Settings>>;
}

/** The routes that a request takes: one, or two with a `forward:`. */
export interface Way {
  config: Config;
  hops: readonly [Hop, ...Hop[]];
  /** Whether the reader can open the file too, and so may see addresses and matchers. Never show a secret. */
  hasFile: boolean;
}

export interface Description {
  /** One or two words. */
  label: string;
  /** Absent when the feature does nothing on this way. */
  text?: string;
  /** Whether it keeps strangers out. */
  restricts?: boolean;
  /** Its part of `guards` in the JSON of `explain`. */
  fields?: object;
}

export interface FeaturePlugin<Settings = unknown> {
  /** Also runs in `check`, and in a primary that carries no requests. So it connects to nothing: see `activate`. */
  setup(host: FeatureHost): FeatureHooks<Settings>;
  /** Its work in the primary, for all workers. They reach it through `host.primary`. */
  coordinator?(): Promise<Coordinator>;
}

export interface FeatureHost extends Host<never> {
  /** In a worker: connects to the feature's coordinator. */
  readonly primary: Connect | undefined;
  /** A secret of its own, which follows from the admin secret. Ask at each use: it is not known in `setup`. */
  secret(): string;
  /** In any status. For calls that must leave the service's breaker and balancer alone. */
  instances(serviceId: string): readonly Instance[];
}

export interface FeatureHooks<Settings = unknown> extends Omit<Hooks<Settings>, 'filters' | 'describe'> {
  filters?(settings: Settings, route: CompiledRoute): readonly BuiltInFilter[];
  /**
   * Runs at each reload and in `check`, and its result may be dropped, so it changes nothing that
   * serves. Throws a UserError if the configuration cannot work. `earlier` is what the features
   * before it in the list have prepared; one offers something to another by adding to `Prepared`.
   */
  prepare?(loaded: PlacedConfig, earlier: readonly Prepared[]): Prepared | Promise<Prepared>;
  /** Certificates for the listeners, which ask for this when they start. */
  certificates?: CertificateProvider;
  /** Only that of the primary's `setup` is used. */
  inPrimary?: PrimaryWork;
}

/** What a feature does once for the whole gateway, with workers or without. With `serve`, it is their coordinator. */
export interface PrimaryWork extends Partial<Coordinator> {
  /** Runs before each configuration serves. A rejection stops a start. */
  apply(config: Config, data: DataFolderAccess | undefined): Promise<void>;
  /** Runs once, when the ports are open. */
  start(): void;
  health(): ComponentHealth;
  /** Unlike those of `host.metrics`, these are not summed over workers. */
  metrics(): Metric[];
}

/** The data folder. */
export interface DataFolderAccess {
  readonly path: string;
  /** Runs `store` now, and again until the folder takes it, or if the folder is emptied. */
  keep(store: () => Promise<void>): Promise<void>;
}

export interface Prepared {
  /** These run for every request, with a route or without. */
  filters?: BuiltInFilter[];
  /** Files that were read, whose changes should reload. */
  files?: string[];
  /** Called once the snapshot serves: the moment to change live state or to connect. */
  activate?(): void;
}

export function isUsed(feature: Feature, config: Config): boolean {
  return (
    feature.isUsed?.(config) ??
    config.routes.some((route) => feature.settingsOf?.(route, config) !== undefined)
  );
}
