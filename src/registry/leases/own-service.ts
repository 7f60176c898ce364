import { decodeInstanceDocument } from '../../discovery/decode.ts';
import type { InstanceInfo } from '../../discovery/instance-info.ts';
import { ROLE_KEY } from '../../discovery/instance.ts';

/** Marks a record that holds only on the node that serves it, so that peers do not copy it. */
export const LOCAL_KEY = 'gatewright.local';

export interface OwnService {
  serviceId: string;
  /** Such as `http://127.0.0.1:9001`. */
  origin: string;
  metadata?: Record<string, string>;
}

export function describeOwnService({ serviceId, origin, metadata }: OwnService): InstanceInfo {
  const url = new URL(origin);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const isSecure = url.protocol === 'https:';
  const port = Number(url.port) || (isSecure ? 443 : 80);
  const now = Date.now();
  return decodeInstanceDocument({
    instance: {
      instanceId: `${host}:${serviceId}:${port}`,
      app: serviceId,
      hostName: host,
      ipAddr: host,
      port: { $: port, '@enabled': !isSecure },
      securePort: { $: port, '@enabled': isSecure },
      dataCenterInfo: { name: 'MyOwn' },
      leaseInfo: { registrationTimestamp: now, lastRenewalTimestamp: now, serviceUpTimestamp: now },
      metadata: { [ROLE_KEY]: serviceId, ...metadata, [LOCAL_KEY]: 'true' },
      vipAddress: serviceId,
      secureVipAddress: serviceId,
    },
  });
}
