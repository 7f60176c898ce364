import { rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Accounts, FIRST_ACCOUNT } from '../../auth/accounts.ts';
import { DEFAULT_DATA } from '../../auth/admin-secret.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { DemoCluster, hasNginx } from '../demo/cluster.ts';
import { SAMPLE_SERVICE, type Sample, startSampleInstance } from '../demo/sample-service.ts';
import { startShop } from '../demo/shop.ts';
import { clusterTour, demoRoutes, NO_NGINX, tour } from '../demo/tour.ts';
import { serve } from '../serve.ts';
import { writeStarter } from '../starter.ts';

export interface DemoOptions {
  port?: number;
  registryPort?: number;
}

/** Runs a gateway, sample services and two nginx nodes, on loopback only, until a signal stops them. */
export async function demo({ port, registryPort }: DemoOptions): Promise<void> {
  const withNginx = await hasNginx();
  const folder = await createDemoFolder(demoRoutes(withNginx));
  const data = join(folder, DEFAULT_DATA);
  const password = await new Accounts(data).reset(FIRST_ACCOUNT);
  const gateway = await serve({
    config: join(folder, 'routes.yml'),
    data,
    address: '127.0.0.1',
    port,
    registryPort,
  });

  const samples: Sample[] = [];
  const cluster = new DemoCluster(gateway);
  try {
    const { url, registryUrl } = gateway;
    if (!registryUrl) throw new UserError('The demo needs the registry, which the environment switches off.');
    for (const number of [1, 2]) samples.push(await startSampleInstance(SAMPLE_SERVICE, number, registryUrl));
    // The shop gets the made-up traffic, which would upset the turns that the tour shows.
    samples.push(...(await startShop(url, registryUrl)));
    const aboutNginx = withNginx
      ? await cluster.start(registryUrl, folder).then(
          () => clusterTour(url, folder),
          (error: unknown) => `The nginx cluster did not start: ${messageOf(error)}`,
        )
      : NO_NGINX;
    console.log(tour({ gatewayUrl: url, registryUrl, folder, aboutNginx, password }));
    await gateway.closed;
  } finally {
    await gateway.close();
    await cluster.close();
    for (const sample of samples) sample.close();
  }
}

async function createDemoFolder(routes: string): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'gatewright-demo-'));
  // On exit, so that a failed start or a forced stop leaves nothing behind either.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  await writeStarter(folder);
  await writeFile(join(folder, 'routes.yml'), routes);
  return folder;
}
