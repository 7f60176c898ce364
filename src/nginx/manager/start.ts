// Every default start loads this file, so it imports nothing heavy: the rest comes with first use.
import { existsSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { InstanceSource } from '../../discovery/instance.ts';
import { messageOf } from '../../runtime/errors.ts';
import { errorBody, HttpError } from '../../runtime/http-error.ts';
import { listen, localUrl } from '../../runtime/listen.ts';
import { sqliteFile } from './config.ts';
import type { ManagerOptions } from './options.ts';
import type { Service } from './service.ts';
import { ManagerSource } from './source.ts';

export { MANAGER_SERVICE } from './source.ts';

export interface ManagerHealth {
  status: 'UP' | 'DOWN';
  details: { database: 'sqlite' | 'postgres'; open: boolean };
}

export interface Manager {
  /** Its admin API, on loopback. */
  origin: string;
  /** `nginx-manager`, and `cluster-<group>` for each group. */
  source: InstanceSource;
  health(): Promise<ManagerHealth>;
  close(): Promise<void>;
}

const LOOPBACK = '127.0.0.1';
const RETRY_INTERVAL = 5000;

export async function startManager(options: ManagerOptions): Promise<Manager> {
  const server = createServer({ keepAliveTimeout: 75_000 });
  const port = await listen(server, {
    port: 0,
    address: LOOPBACK,
    owner: 'the nginx manager',
    setting: 'nginx',
  });
  const origin = localUrl('http', LOOPBACK, port);
  const source = new ManagerSource(origin);
  const service = new LazyService(options, source);
  server.on('request', (request, response) => void service.handle(request, response));

  // Stored groups have nodes to watch and rollouts to finish. A failure leaves the gateway serving.
  if (options.config?.database || existsSync(sqliteFile(options.data))) await service.open().catch(() => {});

  return {
    origin,
    source,
    health: () => service.health(),
    async close() {
      await new Promise((resolve) => server.close(resolve).closeAllConnections());
      await service.close();
    },
  };
}

/** Opens the service when first asked, and keeps trying if its database cannot be reached. */
class LazyService {
  readonly #options: ManagerOptions;
  readonly #source: ManagerSource;
  #opening: Promise<Service> | undefined;
  #service: Service | undefined;
  #failure: string | undefined;
  #retry: NodeJS.Timeout | undefined;

  constructor(options: ManagerOptions, source: ManagerSource) {
    this.#options = options;
    this.#source = source;
  }

  open(): Promise<Service> {
    return (this.#opening ??= this.#load());
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      await (await this.open()).handle(request, response);
    } catch (error) {
      // No token has been checked yet, so the cause goes to the log alone.
      const message =
        error instanceof HttpError
          ? error.message
          : "The nginx manager cannot open its database; the gateway's log has the cause";
      response.writeHead(503, { 'content-type': 'application/json' });
      response.end(JSON.stringify(errorBody({ originalUrl: request.url ?? '' }, 503, message)));
    }
  }

  async health(): Promise<ManagerHealth> {
    const answers = await this.#service?.ping().then(
      () => true,
      () => false,
    );
    return {
      status: (answers ?? this.#failure === undefined) ? 'UP' : 'DOWN',
      details: { database: this.#options.config?.database ? 'postgres' : 'sqlite', open: answers === true },
    };
  }

  async close(): Promise<void> {
    await this.#opening?.catch(() => {});
    clearTimeout(this.#retry);
    const service = this.#service;
    this.#service = undefined;
    await service?.close();
  }

  async #load(): Promise<Service> {
    clearTimeout(this.#retry);
    try {
      const { openService } = await import('./service.ts');
      return (this.#service = await openService(this.#options, this.#source));
    } catch (error) {
      if (messageOf(error) !== this.#failure) this.#options.log.error({}, messageOf(error));
      this.#failure = messageOf(error);
      this.#opening = undefined;
      this.#retry = setTimeout(() => void this.open().catch(() => {}), RETRY_INTERVAL).unref();
      throw error;
    }
  }
}
