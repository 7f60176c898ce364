import { rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../runtime/errors.ts';
import { SAMPLE_SERVICE, type SampleInstance, startSampleInstance } from '../demo/sample-service.ts';
import { DEMO_ROUTES, tour } from '../demo/tour.ts';
import { serve } from '../serve.ts';
import { writeStarter } from '../starter.ts';

export interface DemoOptions {
  port?: number;
  registryPort?: number;
}

/** Runs a gateway and a sample service, on loopback only, until a signal stops them. */
export async function demo({ port, registryPort }: DemoOptions): Promise<void> {
  const folder = await createDemoFolder();
  const gateway = await serve({
    config: join(folder, 'routes.yml'),
    data: join(folder, '.gatewright'),
    address: '127.0.0.1',
    port,
    registryPort,
  });

  const instances: SampleInstance[] = [];
  try {
    const { url, registryUrl } = gateway;
    if (!registryUrl) throw new UserError('The demo needs the registry, which the environment switches off.');
    for (const number of [1, 2]) {
      instances.push(await startSampleInstance(`${SAMPLE_SERVICE}-${number}`, registryUrl));
    }
    console.log(tour(url, registryUrl, folder));
    await gateway.closed;
  } finally {
    await gateway.close();
    for (const instance of instances) instance.close();
  }
}

async function createDemoFolder(): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'gatewright-demo-'));
  // On exit, so that a failed start or a forced stop leaves nothing behind either.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  await writeStarter(folder);
  await writeFile(join(folder, 'routes.yml'), DEMO_ROUTES);
  return folder;
}
