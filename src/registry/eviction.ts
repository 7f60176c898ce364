import { type Clock, systemClock } from './lease.ts';
import type { Registry } from './registry.ts';

/** How long an expired lease can linger, in milliseconds. */
export const SWEEP_INTERVAL = 250;
/** A sweep that comes this late shows that the process stood still. */
const STALL = 1000;

/** Returns the function to call every `SWEEP_INTERVAL`, which evicts the expired leases. */
export function createSweep(registry: Registry, clock: Clock = systemClock): () => void {
  let lastSweep = clock.monotonic();
  return () => {
    const lateness = clock.monotonic() - lastSweep - SWEEP_INTERVAL;
    // No heartbeat could be heard in that time, so it does not count against anyone.
    if (lateness > STALL) registry.extendLeases(lateness);
    registry.evictExpired();
    lastSweep = clock.monotonic();
  };
}
