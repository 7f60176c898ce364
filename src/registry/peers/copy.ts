// Takes over what a peer knows: all of it at a start, and what was missed after a partition.

import { idOf, type InstanceInfo } from '../../discovery/instance-info.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Registry } from '../leases/registry.ts';
import { settleStatus } from '../leases/status-rules.ts';
import { takeTurns } from '../turns.ts';
import { isLocal, RefusedError, type RemoteServer } from './remote-server.ts';

export async function copyFrom(
  server: RemoteServer,
  registry: Registry,
  occasion: 'start' | 'repair',
): Promise<void> {
  const { instances } = await server.list('apps/');
  const pause = takeTurns();
  for (const info of instances) {
    if (!isLocal(info)) unlessRefused(() => merge(info, registry, occasion === 'start'));
    await pause();
  }
  for (const info of await removalsAt(server)) {
    const lease = registry.lease(info.app, idOf(info));
    // The peer may only have been cut off from an instance that this node still hears.
    const isUnheard = lease && (lease.inDoubt || lease.isSilentAt(registry.clock.monotonic()));
    if (isUnheard && hasLeftSince(lease.info, info)) registry.remove(lease, 'cancelled');
    await pause();
  }
}

/** One record for which there is no place must not keep out the rest. */
export function unlessRefused(write: () => void): void {
  try {
    write();
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
  }
}

function merge(theirs: InstanceInfo, registry: Registry, isStart: boolean): void {
  const ours = registry.lease(theirs.app, idOf(theirs))?.info;
  if (!ours) {
    if (isStart || !isGone(theirs, registry)) registry.copy(theirs);
  } else if (isStart && continues(theirs, ours)) {
    registry.copy(theirs);
  } else if (theirs.lastDirtyTimestamp > ours.lastDirtyTimestamp) {
    registry.copy({ ...theirs, ...settleStatus(theirs, ours, true) });
  }
}

/** Keeps two peers from handing a dead instance back and forth. */
function isGone(info: InstanceInfo, registry: Registry): boolean {
  const { lastRenewalTimestamp, durationInSecs } = info.leaseInfo;
  if (lastRenewalTimestamp + durationInSecs * 1000 < registry.clock.now()) return true;
  const lastChange = registry.directory.delta.get(info.app, idOf(info));
  return lastChange !== undefined && hasLeftSince(info, lastChange);
}

/** Whether the peer's record is a later state of ours, so that even its lack of an override is news. */
function continues(theirs: InstanceInfo, ours: InstanceInfo): boolean {
  const knewOurs = theirs.leaseInfo.serviceUpTimestamp <= ours.lastUpdatedTimestamp;
  return (
    theirs.lastDirtyTimestamp >= ours.lastDirtyTimestamp &&
    theirs.lastUpdatedTimestamp > ours.lastUpdatedTimestamp &&
    (knewOurs || ours.overriddenStatus === 'UNKNOWN')
  );
}

function hasLeftSince(record: InstanceInfo, change: InstanceInfo): boolean {
  return (
    change.actionType === 'DELETED' &&
    change.lastDirtyTimestamp >= record.lastDirtyTimestamp &&
    change.lastUpdatedTimestamp >= record.leaseInfo.lastRenewalTimestamp
  );
}

async function removalsAt(server: RemoteServer): Promise<InstanceInfo[]> {
  try {
    return (await server.list('apps/delta')).instances.filter(({ actionType }) => actionType === 'DELETED');
  } catch (error) {
    // With deltas off, what has left expires instead.
    if (error instanceof RefusedError) return [];
    throw error;
  }
}
