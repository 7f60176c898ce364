import type { Instance, InstanceStatus } from './instance.ts';
import { originOf } from './origin.ts';

export type ActionType = 'ADDED' | 'MODIFIED' | 'DELETED';

export const STATUSES = ['UP', 'DOWN', 'STARTING', 'OUT_OF_SERVICE', 'UNKNOWN'] as const;

export interface PortInfo {
  number: number;
  enabled: boolean;
}

export interface DataCenterInfo {
  name: 'MyOwn' | 'Amazon' | 'Netflix';
  /** Only Amazon has any. */
  metadata?: Record<string, string>;
}

/** Timestamps are epoch milliseconds, and 0 for what has not happened. */
export interface LeaseInfo {
  renewalIntervalInSecs: number;
  durationInSecs: number;
  registrationTimestamp: number;
  lastRenewalTimestamp: number;
  evictionTimestamp: number;
  serviceUpTimestamp: number;
}

/** All that Eureka's protocol says about an instance, under Eureka's names and free of any one format. */
export interface InstanceInfo {
  /** As the client sent it. `idOf` gives the id that counts. */
  instanceId?: string;
  hostName: string;
  /** Upper-case. */
  app: string;
  ipAddr: string;
  sid?: string;
  status: InstanceStatus;
  /** UNKNOWN stands for none. */
  overriddenStatus: InstanceStatus;
  port: PortInfo;
  securePort: PortInfo;
  countryId: number;
  dataCenterInfo: DataCenterInfo;
  leaseInfo: LeaseInfo;
  metadata: Record<string, string>;
  appGroupName?: string;
  homePageUrl?: string;
  statusPageUrl?: string;
  healthCheckUrl?: string;
  secureHealthCheckUrl?: string;
  vipAddress?: string;
  secureVipAddress?: string;
  isCoordinatingDiscoveryServer: boolean;
  lastUpdatedTimestamp: number;
  /** When the client last changed this record, by its own clock. Of two versions, the later wins. */
  lastDirtyTimestamp: number;
  actionType: ActionType;
  asgName?: string;
}

/** Eureka's word for a service. */
export interface Application {
  /** Upper-case. */
  name: string;
  instances: InstanceInfo[];
}

export function idOf(info: InstanceInfo): string {
  return info.instanceId ?? (info.dataCenterInfo.metadata?.['instance-id'] || info.hostName);
}

/** Going through upper case first gives one id to names that Eureka takes for one, such as ß and SS. */
export function serviceIdOf(app: string): string {
  return app.toUpperCase().toLowerCase();
}

export function toInstance(info: InstanceInfo): Instance {
  return {
    id: idOf(info),
    serviceId: serviceIdOf(info.app),
    origin: originOf(info),
    status: info.status,
    zone: info.dataCenterInfo.metadata?.['availability-zone'] ?? info.metadata.zone,
    metadata: info.metadata,
  };
}

/** Eureka's `apps__hashcode`, such as `DOWN_1_UP_7_`. Clients compare it with that of their own copy. */
export function hashCodeOf(applications: readonly Application[]): string {
  const counts = new Map<InstanceStatus, number>();
  for (const { instances } of applications) {
    for (const { status } of instances) counts.set(status, (counts.get(status) ?? 0) + 1);
  }
  return hashCodeOfCounts(counts);
}

export function hashCodeOfCounts(counts: ReadonlyMap<InstanceStatus, number>): string {
  return [...counts]
    .filter(([, count]) => count > 0)
    .map(([status, count]) => `${status}_${count}_`)
    .sort()
    .join('');
}
