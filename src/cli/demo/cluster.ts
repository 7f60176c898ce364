import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Gateway } from '../../app/create-gateway.ts';
import { openProgram } from '../../nginx/agent/program.ts';
import { type RunningAgent, startAgent } from '../../nginx/agent/start.ts';
import type { JoinToken, Rollout } from '../../nginx/manager/api-types.ts';
import { codeOf, UserError } from '../../runtime/errors.ts';
import { send } from '../../runtime/http-client.ts';
import { createLogger } from '../../runtime/log.ts';

export const DEMO_GROUP = 'web';

const HOST = '127.0.0.1';
const NODES = ['web-1', 'web-2'];
const PORTS = [30_000, 32_767] as const;

const NGINX_CONF = `# The configuration of both nodes. Each fills in its own values.
events {}

http {
    access_log logs/access.log;

    server {
        listen \${gatewright_address}:\${gatewright_port};

        location / {
            default_type text/plain;
            return 200 "Hello from nginx on \${gatewright_name}\\n";
        }
    }
}
`;

export function hasNginx(): Promise<boolean> {
  return openProgram().then(
    () => true,
    () => false,
  );
}

/** Two agents in this process, each with an nginx of its own, set up through the admin API as any would be. */
export class DemoCluster {
  readonly #gateway: Gateway;
  readonly #agents: RunningAgent[] = [];

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
  }

  async start(registry: string, folder: string): Promise<void> {
    const group = `/groups/${DEMO_GROUP}`;
    const { token } = await this.#call<JoinToken>('POST', `${group}/join-tokens`);
    const log = createLogger('silent');
    const ports = await unusedPorts(NODES.length);
    for (const [index, name] of NODES.entries()) {
      const variables = { name, port: String(ports[index]) };
      const data = join(folder, name);
      this.#agents.push(await startAgent({ registry, token, name, data, address: HOST, variables, log }));
    }
    await Promise.race([Promise.all(this.#agents.map(({ joined }) => joined)), this.#gateway.closed]);

    await this.#call('PUT', `${group}/draft/tree`, { files: [{ path: 'nginx.conf', content: NGINX_CONF }] });
    let rollout = await this.#call<Rollout>('POST', `${group}/deploy`, { message: 'The first release' });
    while (!rollout.finishedAt) {
      await sleep(50);
      rollout = await this.#call<Rollout>('GET', `/rollouts/${rollout.id}`);
    }
    if (rollout.error) throw new Error(rollout.error.message);
  }

  async close(): Promise<void> {
    await Promise.all(this.#agents.map((agent) => agent.close({ stopNginx: true })));
  }

  async #call<T>(method: string, path: string, body?: object): Promise<T> {
    const { url, adminTokens } = this.#gateway;
    const token = adminTokens.issue('admin', { name: 'demo' });
    const response = await send(`${url}/nginx${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    const text = await response.text(Infinity);
    if (response.status >= 300) throw new Error(`The manager refused ${method} ${path}: ${text}`);
    return JSON.parse(text) as T;
  }
}

/**
 * nginx cannot listen on port 0, and takes its port only some seconds later. These lie below the range that
 * the system hands out, so that no connection or listener gets one of them meanwhile.
 */
async function unusedPorts(count: number): Promise<number[]> {
  const ports = new Set<number>();
  for (let attempt = 0; attempt < 100 && ports.size < count; attempt++) {
    const port = randomInt(...PORTS);
    if (await isUnused(port)) ports.add(port);
  }
  if (ports.size < count) throw new UserError(`nginx found no free port from ${PORTS.join(' to ')}`);
  return [...ports];
}

async function isUnused(port: number): Promise<boolean> {
  const server = createServer().listen(port, HOST);
  try {
    await once(server, 'listening');
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return false;
    throw error;
  }
  await once(server.close(), 'close');
  return true;
}
