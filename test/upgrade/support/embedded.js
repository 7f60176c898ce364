import { join } from 'node:path';
import { tempFolder } from '../../support/files.js';
import { memoryLog } from '../../support/gateway.js';
import { importFrom } from './builds.js';

/** Starts a build's gateway in this process, from the lines of a routes.yml. The caller closes it. */
export async function embeddedGateway(t, build, lines, env = {}) {
  const folder = await tempFolder(t, { 'routes.yml': lines.join('\n') });
  const { createGateway } = await importFrom(build, 'index.js');
  return createGateway({
    config: join(folder, 'routes.yml'),
    data: join(folder, 'data'),
    address: '127.0.0.1',
    port: 0,
    registryPort: 0,
    env,
    log: memoryLog(),
  });
}
