import type { InstanceInfo } from '../../discovery/instance-info.ts';
import type { InstanceStatus } from '../../discovery/instance.ts';

type Statuses = Pick<InstanceInfo, 'status' | 'overriddenStatus'>;

/** The statuses to store when an instance registers, by Eureka's rules. */
export function settleStatus(reported: Statuses, stored: Statuses | undefined, fromPeer: boolean): Statuses {
  const { overriddenStatus } = stored && stored.overriddenStatus !== 'UNKNOWN' ? stored : reported;
  return {
    status: effectiveStatus(reported.status, overriddenStatus, fromPeer ? undefined : stored?.status),
    overriddenStatus,
  };
}

function effectiveStatus(
  reported: InstanceStatus,
  override: InstanceStatus,
  stored: InstanceStatus | undefined,
): InstanceStatus {
  // An instance that says it cannot serve is always believed.
  if (!canServe(reported)) return reported;
  if (override !== 'UNKNOWN') return override;
  // Whether a working instance is in service is not for a repeated registration to change.
  return stored && canServe(stored) ? stored : reported;
}

function canServe(status: InstanceStatus): boolean {
  return status === 'UP' || status === 'OUT_OF_SERVICE';
}
