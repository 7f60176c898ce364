import { request } from 'undici';
import type { Logger } from '../../runtime/log.ts';
import { AGENT_SERVICE } from '../link/enrolment.ts';

export function announce({
  registry,
  url,
  metadata,
}: {
  registry: string;
  url: string;
  metadata: Record<string, string>;
  log: Logger;
}) {
  const { hostname, port } = new URL(url);
  const instance = {
    instanceId: `${hostname}:${port}`,
    app: AGENT_SERVICE,
    hostName: hostname,
    ipAddr: hostname,
    status: 'UP',
    port: { $: 80, '@enabled': 'false' },
    securePort: { $: Number(port), '@enabled': 'true' },
    dataCenterInfo: { name: 'MyOwn' },
    metadata,
  };
  void request(`${registry}apps/${AGENT_SERVICE}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ instance }),
  }).then((r) => r.body.dump());
  return async () => {};
}
