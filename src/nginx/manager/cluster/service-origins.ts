import { once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';
import { UserError } from '../../../runtime/errors.ts';
import type { AgentStatus, ReleaseId } from '../../link/api.ts';
import { firstHttpPort, renderForNode } from '../../syntax/index.ts';
import type { Store } from '../store/store.ts';

const CONNECT_TIMEOUT = 2000;

export interface ServingGroup {
  name: string;
  settings: { servicePort: number | null };
}

/** Where the gateway reaches a node's nginx. The port can depend on the release and on the node's variables. */
export class ServiceOrigins {
  readonly #store: Store;
  readonly #ports = new LRUCache<string, Promise<number | undefined>>({ max: 5000 });

  constructor(store: Store) {
    this.#store = store;
  }

  async of(group: ServingGroup, release: ReleaseId, status: AgentStatus): Promise<string | undefined> {
    const port = group.settings.servicePort ?? (await this.#firstPort(group.name, release, status));
    return port === undefined ? undefined : originAt(status.address, port);
  }

  #firstPort(group: string, release: ReleaseId, { address, variables }: AgentStatus) {
    const key = JSON.stringify([group, release.number, release.digest, variables]);
    let port = this.#ports.get(key);
    if (!port) {
      port = this.#store.releases
        .load(group, release.number)
        .then((tree) => firstHttpPort(renderForNode(tree, { variables: { ...variables, address } })))
        .catch((error: unknown) => {
          if (error instanceof UserError) return undefined;
          this.#ports.delete(key);
          throw error;
        });
      this.#ports.set(key, port);
    }
    return port;
  }
}

export function originAt(address: string, port: number): string {
  return new URL(`http://${isIPv6(address) ? `[${address}]` : address}:${port}`).origin;
}

/** A connection without a request leaves no line in the access log. */
export async function acceptsConnections(origin: string): Promise<boolean> {
  const { hostname, port } = new URL(origin);
  const socket = connect({ host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80) });
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT) });
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
