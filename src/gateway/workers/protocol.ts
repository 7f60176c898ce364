import type { EventEmitter } from 'node:events';
import { type BirpcReturn, createBirpc } from 'birpc';
import type { Config } from '../../config/model.ts';
import type { Instance } from '../../discovery/instance.ts';
import type { ComponentHealth } from '../../runtime/health.ts';
import type { LiveState } from '../observe/live-state.ts';
import type { Connect } from '../plugins/coordinator.ts';
import type { PluginTexts } from '../plugins/loader/loader.ts';

/** Services with their instances. An empty list means that the service has gone. */
export type InstanceLists = [serviceId: string, instances: readonly Instance[]][];

export interface WorkerSetup {
  filtersFolder: string;
  /** Where the primary serves the actuator and the console. */
  primaryUrl: string;
  primaryPid: number;
  /** Whether the gateway's own endpoints have left the public port. */
  hasActuatorPort: boolean;
  logLevel: Config['log']['level'];
  /** Whether the primary passes the log on to a terminal. */
  isTTY: boolean;
}

/** What the primary asks of a worker. */
export interface WorkerCalls extends LiveState {
  setUp(setup: WorkerSetup): void;
  ping(): void;
  /** A worker reads nothing in the data folder, so that it can start whatever has become of that. */
  useAdminSecret(secret: string): Promise<void>;
  updateInstances(lists: InstanceLists): void;
  /** Builds a snapshot, and holds it for `commit`. */
  prepare(config: Config, texts: PluginTexts): Promise<void>;
  commit(localPrefixes: string[]): void;
  /** Drops the snapshot that it holds. */
  discard(): void;
  /** Resolves to the public URL. */
  listen(port: number): Promise<string>;
  /** With `actuator.port`: where it serves the plugins' endpoints, on loopback. */
  pluginEndpointsUrl(): Promise<string>;
  health(): Promise<Map<string, ComponentHealth>>;
}

/** What a worker asks of the primary. */
export interface PrimaryCalls {
  /** The worker can take calls now. */
  ready(): void;
  owns(method: string, path: string): Promise<boolean>;
  /** What the plugins' sources have found, for the actuator to show. */
  updateInstances(lists: InstanceLists): void;
}

interface Channel extends Pick<EventEmitter, 'on' | 'once'> {
  send(message: object, sent: (error: Error | null) => void): unknown;
}

/** Long enough for a worker to load its filters. */
const CALL_TIMEOUT = 60_000;

/** The line of the calls above. Each coordinator has one of its own. */
export const CORE = '';

/** Carries several lines of calls over one IPC channel. Calls reject once the channel has closed. */
export class Lines {
  readonly #channel: Channel;
  readonly #lines = new Map<string, { take(message: unknown): void; close(): void }>();

  /** `open` is called at the first message on a line that this end has not connected. */
  constructor(channel: Channel, open?: (line: string) => void) {
    this.#channel = channel;
    channel.on('message', (envelope: { line?: string; message: unknown } | null) => {
      const line = envelope?.line;
      // A plugin may send messages of its own.
      if (line === undefined) return;
      if (!this.#lines.has(line)) open?.(line);
      this.#lines.get(line)?.take(envelope?.message);
    });
    channel.once('disconnect', () => this.#lines.forEach((line) => line.close()));
  }

  connect<Remote extends object>(
    line: string,
    own: object,
    events: (keyof Remote)[] = [],
  ): BirpcReturn<Remote> {
    let take: (message: unknown) => void = () => {};
    const rpc = createBirpc<Remote, object>(own, {
      // A send fails only when the other end has gone, which `disconnect` reports.
      post: (message: object) => this.#channel.send({ line, message }, () => {}),
      on: (listener) => void (take = listener),
      timeout: CALL_TIMEOUT,
      eventNames: events,
    });
    this.#lines.set(line, { take: (message) => take(message), close: () => rpc.$close() });
    return rpc as BirpcReturn<Remote>;
  }

  connector(line: string): Connect {
    return <Remote extends object>(own: object, events: (keyof Remote)[] = []) => {
      const rpc = this.connect<Remote>(line, own, events) as unknown as Record<PropertyKey, unknown>;
      // Nobody awaits an event, so one that finds the channel closed must not reject.
      const quiet =
        (name: PropertyKey) =>
        (...args: unknown[]) =>
          void (rpc[name] as (...args: unknown[]) => Promise<unknown>)(...args).catch(() => {});
      return new Proxy(
        {},
        { get: (_, name) => (events.includes(name as keyof Remote) ? quiet(name) : rpc[name]) },
      ) as Remote;
    };
  }
}
