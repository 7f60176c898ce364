import { createServer } from 'node:http';
import Koa, { type Middleware } from 'koa';
import { EurekaClient } from '../../client.ts';
import { listen } from '../../runtime/listen.ts';

export const SAMPLE_SERVICE = 'greeter';

const HOST = '127.0.0.1';

export interface Sample {
  close(): void;
}

/** Starts one instance of a service that says who answered, and registers it as any Eureka client would. */
export async function startSampleInstance(
  serviceId: string,
  number: number,
  registryUrl: string,
  first: Middleware = (_ctx, next) => next(),
): Promise<Sample> {
  const id = `${serviceId}-${number}`;
  const handle = new Koa()
    .use(first)
    .use((ctx) => {
      // The line break keeps the answers of several curl calls apart.
      ctx.body = `${JSON.stringify({ hello: `from ${id}`, path: ctx.url })}\n`;
      ctx.type = 'json';
    })
    .callback();
  const server = createServer((request, response) => void handle(request, response)).unref();
  const port = await listen(server, { port: 0, address: HOST, owner: id, setting: 'another run' });

  // The registry stops with the demo, so a signal needs no cancellation.
  const client = new EurekaClient({ urls: registryUrl, failFast: true, cancelOnShutdown: false });
  await client.register({
    serviceId,
    id,
    origin: `http://${HOST}:${port}`,
    zone: number % 2 ? 'east' : 'west',
    metadata: { version: '1.0.0' },
  });

  return {
    close() {
      void client.close();
      server.close().closeAllConnections();
    },
  };
}
