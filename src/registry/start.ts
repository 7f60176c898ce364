import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import type { InstanceSource } from '../discovery/instance.ts';
import { messageOf } from '../runtime/errors.ts';
import { listen, localUrl } from '../runtime/listen.ts';
import type { Logger } from '../runtime/log.ts';
import { eurekaApi } from './eureka-api.ts';
import { createSweep, SWEEP_INTERVAL } from './eviction.ts';
import { Registry } from './registry.ts';
import { reportErrors } from './report-errors.ts';

export interface StartRegistryOptions {
  /** The `registry:` section of the configuration. */
  config: { port: number; address: string };
  /** The data folder. */
  data: string;
  log: Logger;
}

export interface RunningRegistry {
  /** What clients take as their `defaultZone`: `http://127.0.0.1:8761/eureka/`. */
  url: string;
  source: InstanceSource;
  close(): Promise<void>;
}

const TIMEOUTS = {
  headersTimeout: 10_000,
  requestTimeout: 30_000,
  connectionsCheckingInterval: 5_000,
  // Longer than the usual 30 s between heartbeats, so that a client keeps its connection.
  keepAliveTimeout: 75_000,
};

export async function startRegistry({ config, log }: StartRegistryOptions): Promise<RunningRegistry> {
  const registry = new Registry({ log });
  const handle = createApp(registry, log).callback();
  const server = createServer(TIMEOUTS, (request, response) => void handle(request, response));
  const port = await listen(server, {
    port: config.port,
    address: config.address,
    owner: 'the registry',
    setting: '--registry-port or registry.port',
  });
  warnIfReachable(server, log);
  const sweeper = setInterval(createSweep(registry), SWEEP_INTERVAL).unref();

  return {
    url: `${localUrl('http', config.address, port)}/eureka/`,
    source: registry,
    close() {
      clearInterval(sweeper);
      // Clients repeat whatever is cut off here, so there is nothing to drain.
      return new Promise((resolve) => server.close(() => resolve()).closeAllConnections());
    },
  };
}

function createApp(registry: Registry, log: Logger): Koa {
  const api = eurekaApi(registry);
  const app = new Koa();
  app.use(reportErrors(log)).use(api.routes()).use(api.allowedMethods());
  app.on('error', (error) => log.debug({ reason: messageOf(error) }, 'A registry connection failed'));
  return app;
}

function warnIfReachable(server: Server, log: Logger): void {
  const { address } = server.address() as AddressInfo;
  if (address === '::1' || address.startsWith('127.')) return;
  log.warn({ address }, 'The registry is open to the network, and whoever registers receives traffic');
}
