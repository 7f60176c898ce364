import type { Registry } from './registry.ts';
import type { SelfPreservation } from './self-preservation.ts';

/** How long an expired lease can linger, in milliseconds. */
export const SWEEP_INTERVAL = 250;
/** A sweep that comes this late shows that the process stood still. */
const STALL = 1000;
/** Evicting a whole fleet in one go would stall the gateway. */
const MAX_EVICTIONS = 250;

/** Returns the function to call every `SWEEP_INTERVAL`, which evicts the expired leases. */
export function createSweep(registry: Registry, preservation: SelfPreservation): () => void {
  const { clock } = registry;
  let lastSweep = clock.monotonic();
  return () => {
    const lateness = clock.monotonic() - lastSweep - SWEEP_INTERVAL;
    // No heartbeat could be heard in that time, so it does not count against anyone.
    if (lateness > STALL) registry.leases.forEach((lease) => lease.extend(lateness));
    for (const lease of preservation.evictable().slice(0, MAX_EVICTIONS)) registry.remove(lease, 'evicted');
    registry.directory.forgetOldChanges();
    lastSweep = clock.monotonic();
  };
}
