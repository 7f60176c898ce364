import { join } from 'node:path';
import type { Bootstrap } from '../config/remote/bootstrap.ts';
import { ConfigFeed } from '../config/remote/feed.ts';
import type { InstanceSource } from '../discovery/instance.ts';
import type { GatewayServer } from '../gateway/gateway.ts';
import type { Feed } from '../gateway/reload/feed.ts';
import { readAuthorities } from '../runtime/authorities.ts';
import type { Logger } from '../runtime/log.ts';
import type { ConfigReader } from './config-reader.ts';
import type { ServedConfig } from './config-server.ts';
import { towardsOwn } from './estate/takeover.ts';
import type { RunningParts } from './running-parts.ts';

const notReady = (withheld: string) =>
  `Not ready, and ${withheld} are withheld, until the config server gives settings for this gateway; see configClient.untilFetched`;

interface Setting {
  reader: ConfigReader;
  data: string;
  log: Logger;
  parts: RunningParts;
}

/** The gateway's own parts, if the client fetches through them. */
interface OwnParts {
  registered?: InstanceSource;
  configServer?: ServedConfig;
}

export interface FollowedConfig extends Feed {
  /** False while routes are withheld for want of the server's files. */
  isReady: () => boolean;
  /** Adds its state to health and info. */
  showIn(server: GatewayServer): void;
}

/** Resolves once there is a first state from the config server, or leave to start without. It stops with `parts`. */
export async function followConfig(
  written: Bootstrap['client'],
  { reader, data, log, parts }: Setting,
  { registered, configServer }: OwnParts = {},
): Promise<FollowedConfig> {
  const isTakenOver = (await reader.estate())?.configServer !== undefined;
  const client = towardsOwn(written, isTakenOver ? configServer?.url : undefined);
  const feed = parts.add(
    new ConfigFeed({
      ...client,
      source: registered,
      tls: {
        rejectUnauthorized: client.tls.verify,
        ca: await readAuthorities(client.tls.ca, 'configClient.tls.ca'),
      },
      cacheFile: join(data, 'config-client.json'),
      log,
    }),
  );
  await feed.start();
  const isReady = () => feed.hasValues || client.untilFetched === 'everything';
  const waiting = notReady(client.untilFetched === 'declared' ? 'automatic routes' : 'all routes');
  return {
    isReady,
    follow(reload) {
      if (!isReady()) log.warn({}, waiting);
      feed.follow(reload);
      configServer?.onChange(() => feed.prompt());
    },
    fetch: () => feed.fetch(),
    attempt: (build) =>
      feed.attempt((environment, good) => build(environment && { client, environment, good })),
    prompt: client.webhook ? () => feed.prompt() : undefined,
    showIn({ health, info }) {
      health.set('configClient', () => {
        const { state } = feed;
        const needsRestart = reader.missedAtStart.length > 0 ? reader.missedAtStart : undefined;
        const isUnwell = state.error ?? state.rejected ?? state.saveError ?? needsRestart;
        return { status: isUnwell ? 'DEGRADED' : 'UP', details: { ...state, needsRestart } };
      });
      health.set('routes', () => (isReady() ? undefined : { status: 'DOWN', details: { error: waiting } }));
      // Info is open by default, so the server's address stays among health's details.
      info.set('configClient', () => {
        const { name, profiles, label, commit } = feed.state;
        return { name, profiles, label, commit };
      });
    },
  };
}
