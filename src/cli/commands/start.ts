import { dirname, resolve } from 'node:path';
import type { Gateway, GatewayOptions } from '../../app/create-gateway.ts';
import { DEFAULT_DATA } from '../../auth/admin-secret.ts';
import { tunedStart } from '../../runtime/internals/v8.ts';
import { isInUse } from '../credentials-folder.ts';

export async function start(options: GatewayOptions): Promise<void> {
  const data = resolve(options.data ?? DEFAULT_DATA);
  const besideConfig = resolve(dirname(options.config ?? ''), DEFAULT_DATA);
  // The filters are found beside the file, so people expect that of the data too.
  const missesData = data === resolve(DEFAULT_DATA) && !isInUse(data) && isInUse(besideConfig);
  const gateway = await tunedStart(() => loadAndServe(options));
  if (missesData) {
    gateway.log.warn(
      {},
      `This start made new state in ${data}. For the accounts and tokens that are beside the configuration file, add --data ${besideConfig}`,
    );
  }
  await gateway.closed;
}

async function loadAndServe(options: GatewayOptions): Promise<Gateway> {
  const { missingFilters } = await import('../check/start-findings.ts');
  const { serve } = await import('../serve.ts');
  const gateway = await serve(options);
  for (const warning of missingFilters(options)) gateway.log.warn({}, warning);
  if (options.config !== undefined && options.filters === undefined) {
    const { ConfigReader } = await import('../../app/config-reader.ts');
    const { unloadedFilters } = await import('../check/project-findings.ts');
    const { file, filtersFolder } = new ConfigReader(options);
    for (const { place, message } of await unloadedFilters(file, filtersFolder))
      gateway.log.warn({}, `${place?.file}: ${message}`);
  }
  return gateway;
}
