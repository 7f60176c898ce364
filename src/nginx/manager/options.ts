import type { AdminTokens } from '../../auth/admin-tokens.ts';
import type { InstanceSource } from '../../discovery/instance.ts';
import type { Logger } from '../../runtime/log.ts';
import type { ManagerConfig } from './config.ts';

export interface ManagerOptions {
  config?: ManagerConfig | undefined;
  /** The data folder. */
  data: string;
  log: Logger;
  adminTokens: AdminTokens;
  /** The registry's instances: agents, and the services that upstreams follow. */
  source: InstanceSource;
  /** How many requests this gateway has in flight at an instance, for draining it. */
  gatewayCalls: (serviceId: string, origin: string) => Promise<number>;
}
