import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { InstanceInfo } from '../instance-info.ts';
import { parseOrigin } from '../sources.ts';

/** What a program says about itself when it registers. Durations are milliseconds. */
export interface OwnInstance {
  serviceId: string;
  /** Where others reach it: `http://10.0.0.5:9001`. */
  origin: string;
  /** Default `host:serviceId:port`. */
  id?: string;
  /** Default the origin's host if that is an address, or else this machine's first. */
  ipAddress?: string;
  zone?: string;
  metadata?: Record<string, string>;
  /** Between heartbeats. Default 10 s. */
  renewalInterval?: number;
  /** How long the registry keeps it without a heartbeat. Default three intervals. */
  leaseDuration?: number;
  /** Paths or whole URLs, for tools that read them from the registry. */
  healthCheckUrl?: string;
  statusPageUrl?: string;
  /** Java clients look a service up by this. Default the service id. */
  vipAddress?: string;
}

export const DEFAULT_RENEWAL_INTERVAL = 10_000;

export function describeInstance(own: OwnInstance): InstanceInfo & { instanceId: string } {
  const { serviceId, zone, renewalInterval = DEFAULT_RENEWAL_INTERVAL, vipAddress = serviceId } = own;
  const url = parseOrigin(own.origin, `The origin of ${serviceId}`);
  const isSecure = url.protocol === 'https:';
  const port = Number(url.port || (isSecure ? 443 : 80));
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const absolute = (path: string | undefined) => path && new URL(path, url).href;
  const { leaseDuration = 3 * Math.max(renewalInterval, 1000) } = own;
  if (!(renewalInterval > 0 && leaseDuration > renewalInterval))
    throw new RangeError(`The lease of ${serviceId} must last longer than its renewal interval`);
  return {
    instanceId: own.id ?? `${host}:${serviceId}:${port}`,
    app: serviceId.toUpperCase(),
    hostName: host,
    ipAddr: own.ipAddress ?? (isIP(host) ? host : machineAddress()),
    status: 'UP',
    overriddenStatus: 'UNKNOWN',
    port: { number: port, enabled: !isSecure },
    securePort: { number: isSecure ? port : 443, enabled: isSecure },
    countryId: 1,
    dataCenterInfo: { name: 'MyOwn' },
    leaseInfo: {
      renewalIntervalInSecs: Math.ceil(renewalInterval / 1000),
      durationInSecs: Math.ceil(leaseDuration / 1000),
      registrationTimestamp: 0,
      lastRenewalTimestamp: 0,
      evictionTimestamp: 0,
      serviceUpTimestamp: 0,
    },
    metadata: { ...own.metadata, ...(zone && { zone }) },
    homePageUrl: url.href,
    statusPageUrl: absolute(own.statusPageUrl),
    healthCheckUrl: absolute(own.healthCheckUrl),
    vipAddress,
    secureVipAddress: vipAddress,
    isCoordinatingDiscoveryServer: false,
    lastUpdatedTimestamp: Date.now(),
    lastDirtyTimestamp: 0,
    actionType: 'ADDED',
  };
}

/** This machine's first IPv4 address besides loopback, if it has one. */
export function machineAddress(): string {
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  return addresses.find(({ family, internal }) => family === 'IPv4' && !internal)?.address ?? '127.0.0.1';
}
