// What a plugin's author sees.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ParameterizedContext } from 'koa';
import type { InstanceSource } from '../../discovery/instance.ts';
import type { ComponentHealth } from '../../runtime/health.ts';
import type { Log } from '../../runtime/log.ts';
import type { ServiceClient } from '../../upstream/client/service-client.ts';
import type { Metrics } from '../observe/plugin-metrics.ts';
import type { Filter } from '../request/filter.ts';
import type { RequestFacts } from '../routing/conditions.ts';
import type { Route } from '../routing/route.ts';
import type { Store } from './store/store.ts';

type Awaitable<Value> = Value | Promise<Value>;

export interface Plugin<Settings = unknown, State = Record<string, unknown>> {
  /** Any Standard Schema, such as one made with `z`. Without one, settings arrive as they were written. */
  settings?: StandardSchemaV1<unknown, Settings>;
  /** Runs once in each process that carries requests, and outlasts reloads of the configuration. */
  setup(host: Host<Settings>): Awaitable<Hooks<Settings, State> | void>;
}

/** What `setup` returns. */
export interface Hooks<Settings = unknown, State = Record<string, unknown>> {
  /** One route's filters. It runs at a reload, and never for each request. */
  filters?(settings: Settings, route: Route): readonly Filter<State>[];
  /** For a route whose `match.all` names the plugin: whether a request takes it. It cannot be async. */
  matches?(settings: Settings, request: Readonly<RequestFacts>): boolean;
  /** One line for `explain` and the console. */
  describe?(settings: Settings): string;
  /** Its component in `/actuator/health`. It reports what is known, and has 300 ms. */
  health?(): Awaitable<ComponentHealth | undefined>;
  /** Served under `/actuator/plugins/<name>`, to those who have an admin token. */
  endpoints?: readonly PluginEndpoint[];
  /** Instances that routes may lead to, beside those of the registry. */
  source?: InstanceSource;
  /** Runs after the plugin's last request, when its file changes, it is switched off, or the gateway stops. */
  close?(): Awaitable<unknown>;
}

export interface PluginEndpoint {
  /** Default GET, which a viewer may call too. */
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** Such as `/usage/:client`. */
  path: string;
  /** Returns the response's body, or nothing if it has set that itself. */
  handle(ctx: ParameterizedContext<Record<string, unknown>, EndpointFields>): unknown;
}

interface EndpointFields {
  params: Record<string, string>;
  /** The request's body, of up to 1 MiB. */
  readBody(): Promise<Buffer>;
}

/** What the gateway lends to a plugin. */
export interface Host<Settings = unknown> {
  readonly log: Log;
  readonly metrics: Metrics;
  readonly store: Store;
  /** Its top-level settings as they now are. Absent while it is on for single routes only. */
  readonly settings: Settings | undefined;
  /** A client that uses the gateway's discovery, retries and breakers. */
  service(serviceId: string): Pick<ServiceClient, 'request' | 'declare'>;
  /** These end with the plugin. A delay is milliseconds, or text such as `30s`. They return a way to cancel. */
  setTimeout(work: () => unknown, delay: number | string): () => void;
  /** It skips a turn while the last one's promise is still pending. */
  setInterval(work: () => unknown, delay: number | string): () => void;
  /** Aborts when the plugin ends. */
  readonly signal: AbortSignal;
}

type KeysOf<Value> = Value extends object ? keyof Value : never;
type UnknownHooks<Returned> = Exclude<KeysOf<Awaited<Returned>>, keyof Hooks>;

/** The compiler lets a callback return more keys than its type has, so this names them in an error. */
type OnlyHooks<Returned> = [UnknownHooks<Returned>] extends [never]
  ? unknown
  : { 'setup returns an unknown hook': UnknownHooks<Returned> };

/** Adds types to a plugin, and nothing else. */
export function definePlugin<
  Settings = Record<string, unknown>,
  State = Record<string, unknown>,
  Returned extends ReturnType<Plugin<Settings, State>['setup']> = ReturnType<
    Plugin<Settings, State>['setup']
  >,
>(
  plugin: Pick<Plugin<Settings>, 'settings'> & { setup(host: Host<Settings>): Returned } & NoInfer<
      OnlyHooks<Returned>
    >,
): Plugin<Settings, State> {
  return plugin;
}

export interface NamedPlugin {
  name: string;
  /** The same object until its code changes. */
  plugin: Plugin;
}
