import { relative } from 'node:path';
import { styleText } from 'node:util';
import { surviveStrayErrors } from '../gateway/plugins/stray-errors.ts';
import { createLogger } from '../runtime/log.ts';
import { VERSION } from '../runtime/version.ts';
import { createGateway, type Gateway, type GatewayOptions } from './create-gateway.ts';

/** Runs a gateway as this process's job: it says where it listens, and obeys signals. */
export async function serve(options: GatewayOptions): Promise<Gateway> {
  surviveStrayErrors(createLogger('error'));
  const gateway = await createGateway(options);
  let stopping = false;
  const stop = (signal: NodeJS.Signals) => {
    // npm passes on a signal that the whole process group already had, so a second one is no order to hurry.
    if (stopping) return;
    stopping = true;
    gateway.log.info({ signal }, 'Stopping once the requests in flight have ended');
    void gateway.close();
  };
  // The reloader logs a rejected reload itself.
  const reload = () => void gateway.reload().catch(() => {});
  process.on('SIGTERM', stop).on('SIGINT', stop).on('SIGHUP', reload);
  announce(gateway);
  return gateway;
}

function announce({ url, registryUrl, summary, log }: Gateway): void {
  if (!process.stdout.isTTY) {
    log.info({ url, registryUrl, ...summary }, `Gatewright ${VERSION} is serving`);
    return;
  }
  const rows = {
    Gateway: url,
    Routes: `${url}/routes (${summary.routes} in ${relative('', summary.config)})`,
    Health: `${url}/actuator/health`,
    Registry: registryUrl,
    Filters: summary.filters.join(', '),
  };
  const lines = Object.entries(rows).flatMap(([name, value]) =>
    value ? [`  ${styleText('gray', name.padEnd(9))} ${value}`] : [],
  );
  console.log(`\n${styleText('bold', `Gatewright ${VERSION}`)}\n${lines.join('\n')}\n`);
}
