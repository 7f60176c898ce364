import { createServer } from 'node:http';
import Koa from 'koa';
import { messageOf } from '../../runtime/errors.ts';
import { listen } from '../../runtime/listen.ts';

export const SAMPLE_SERVICE = 'greeter';

const HOST = '127.0.0.1';
const RENEWAL_SECONDS = 30;

export interface SampleInstance {
  close(): void;
}

/** Starts one instance of a service that says who answered, and registers it as any Eureka client would. */
export async function startSampleInstance(id: string, registryUrl: string): Promise<SampleInstance> {
  const handle = new Koa()
    .use((ctx) => {
      // The line break keeps the answers of several curl calls apart.
      ctx.body = `${JSON.stringify({ hello: `from ${id}`, path: ctx.url })}\n`;
      ctx.type = 'json';
    })
    .callback();
  const server = createServer((request, response) => void handle(request, response)).unref();
  const port = await listen(server, { port: 0, address: HOST, owner: id, setting: 'another run' });

  const appUrl = `${registryUrl}apps/${SAMPLE_SERVICE}`;
  await register(appUrl, id, port);
  const heartbeats = setInterval(() => {
    renew(appUrl, id, port).catch((error: unknown) => {
      console.error(`${id} could not renew its lease: ${messageOf(error)}`);
    });
  }, RENEWAL_SECONDS * 1000);

  return {
    close() {
      clearInterval(heartbeats);
      server.close().closeAllConnections();
    },
  };
}

async function register(appUrl: string, id: string, port: number): Promise<void> {
  const instance = {
    instanceId: id,
    app: SAMPLE_SERVICE,
    hostName: HOST,
    ipAddr: HOST,
    port: { $: port, '@enabled': 'true' },
    dataCenterInfo: { '@class': 'com.netflix.appinfo.MyDataCenterInfo', name: 'MyOwn' },
    leaseInfo: { renewalIntervalInSecs: RENEWAL_SECONDS, durationInSecs: 3 * RENEWAL_SECONDS },
  };
  const response = await fetch(appUrl, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ instance }),
  });
  if (!response.ok) throw new Error(`The registry refused ${id}: ${await response.text()}`);
}

async function renew(appUrl: string, id: string, port: number): Promise<void> {
  const response = await fetch(`${appUrl}/${id}`, { method: 'PUT' });
  if (response.status === 404) await register(appUrl, id, port);
}
