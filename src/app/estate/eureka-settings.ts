import { join } from 'node:path';
import type { Config } from '../../config/model.ts';
import type { Bootstrap } from '../../config/remote/bootstrap.ts';
import { ConfigFeed } from '../../config/remote/feed.ts';
import { readAuthorities } from '../../runtime/authorities.ts';
import type { Logger } from '../../runtime/log.ts';
import type { Estate } from './estate.ts';
import { towardsOwn } from './takeover.ts';

interface Setting {
  config: Config;
  data: string;
  log: Logger;
}

/** What Eureka asked its config server for, if it had one. */
export function eurekaClientOf({ eureka: file }: Estate): Bootstrap['client'] | undefined {
  const settings = file?.config.configClient;
  // A program that was its own config server had these keys for reading its repository directly.
  if (!file || !settings || file.config.configServer) return undefined;
  return {
    ...settings,
    name: settings.name ?? String((file.short.get('name') as string | undefined) ?? 'application').trim(),
    profiles: settings.profiles?.length ? settings.profiles : file.profiles,
  };
}

/**
 * Many a Eureka took its port and password from the config server, so they are fetched once, before it starts.
 * `ownUrl` is that of the config server in this process.
 */
export async function fetchEurekaSettings(
  estate: Estate,
  ownUrl: string | undefined,
  { data, log }: Setting,
) {
  const settings = eurekaClientOf(estate);
  if (!settings) return;
  const client = towardsOwn({ ...settings, serviceId: undefined }, ownUrl);
  const feed = new ConfigFeed({
    ...client,
    tls: {
      rejectUnauthorized: client.tls.verify,
      ca: await readAuthorities(client.tls.ca, 'configClient.tls.ca'),
    },
    cacheFile: join(data, 'eureka', 'config-client.json'),
    log,
  });
  try {
    await feed.start();
    const attempt = await feed.attempt((environment, good) =>
      estate.completeEureka(environment && { client, environment, good }),
    );
    await attempt.confirm?.();
  } finally {
    await feed.close();
  }
}
