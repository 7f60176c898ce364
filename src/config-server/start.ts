import { join } from 'node:path';
import type { ConfigServerConfig } from '../config/sections/config-server.ts';
import type { Logger } from '../runtime/log.ts';
import { throttled } from '../runtime/throttled-log.ts';
import { createMount, type Access, type Mount } from './api/mount.ts';
import type { BackEnd, BackEndStatus } from './back-end.ts';
import { openKeyring } from './encryption/keyring.ts';
import { Environments } from './environments.ts';
import { FolderBackEnd } from './folder.ts';
import { GitBackEnd } from './git/back-end.ts';
import { GitObjects } from './git/objects.ts';
import { Refresher, type Services } from './monitor/refresher.ts';
import { waitBriefly } from './patience.ts';

export { CONFIG_PATH } from './api/mount.ts';

export interface StartConfigServerOptions extends Access {
  config: ConfigServerConfig;
  /** The data folder. */
  data: string;
  log: Logger;
  /** Whom `/monitor` tells to refresh. */
  services: Services;
}

export interface ConfigServerHealth {
  /** DEGRADED while a back end cannot be read. Its last good copy is served, if there is one. */
  status: 'UP' | 'DEGRADED';
  details: { repositories: BackEndStatus[] };
}

export interface RunningConfigServer extends Mount {
  health: () => ConfigServerHealth;
  /** Calls `listener` after a branch or tag has moved, and after a webhook. Returns a function that stops that. */
  onChange: (listener: () => void) => () => void;
  close(): Promise<void>;
}

export async function startConfigServer(options: StartConfigServerOptions): Promise<RunningConfigServer> {
  const { config, services } = options;
  const log = throttled(options.log);
  const keyring = await openKeyring(config.encrypt);
  const listeners = new Set<() => void>();
  const changed = () => listeners.forEach((listener) => listener());
  const backEnds = createBackEnds(options, changed);
  const refresher = new Refresher(services, log);
  const environments = new Environments(backEnds, config, keyring, log);

  async function pushed(names: string[]): Promise<void> {
    await Promise.all(backEnds.map(async (backEnd) => backEnd.refresh?.()));
    changed();
    refresher.tell(names);
  }

  // So that the first health check says something. A remote that is down does not stop the start.
  await waitBriefly(Promise.all(backEnds.map(async (backEnd) => backEnd.ready?.())));
  return {
    ...createMount({ ...options, environments, keyring, pushed, log }),
    health() {
      const repositories = backEnds.flatMap((backEnd) => backEnd.status());
      return {
        status: repositories.some(({ error }) => error) ? 'DEGRADED' : 'UP',
        details: { repositories },
      };
    },
    onChange(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    async close() {
      listeners.clear();
      refresher.close();
      await Promise.all(backEnds.map(async (backEnd) => backEnd.close?.()));
    },
  };
}

/** The winner first. */
function createBackEnds({ config, data, log }: StartConfigServerOptions, changed: () => void): BackEnd[] {
  const { defaultLabel, composite = [] } = config;
  const context = { folder: join(data, 'config-server', 'v1'), objects: new GitObjects(), log, changed };
  return [config, ...composite].flatMap(({ git, folder }, index) => [
    ...(git ? [new GitBackEnd({ defaultLabel, ...git }, String(index), context)] : []),
    ...(folder?.length ? [new FolderBackEnd(folder, data, defaultLabel)] : []),
  ]);
}
