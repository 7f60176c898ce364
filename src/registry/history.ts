import { toInstance } from '../discovery/instance-info.ts';
import type { InstanceStatus } from '../discovery/instance.ts';
import type { Logger } from '../runtime/log.ts';
import type { Change, Registry } from './leases/registry.ts';

const MAX_EVENTS = 1000;
const MESSAGES = {
  registered: 'Instance registered',
  overridden: "Instance's status override changed",
  cancelled: 'Instance left',
  evicted: 'Instance evicted: no heartbeat within its lease',
};

export interface RegistryEvent {
  /** Epoch milliseconds. */
  at: number;
  kind: Exclude<Change['kind'], 'copied'>;
  serviceId: string;
  id: string;
  status: InstanceStatus;
}

/** Logs each change, and keeps the latest in the array that it returns, oldest first. */
export function keepHistory(registry: Registry, log: Logger): readonly RegistryEvent[] {
  const events: RegistryEvent[] = [];
  registry.watch(({ kind, info }) => {
    if (kind === 'copied') return;
    const { serviceId, id, origin, status } = toInstance(info);
    log[kind === 'evicted' ? 'warn' : 'info']({ serviceId, instance: id, origin, status }, MESSAGES[kind]);
    if (events.push({ at: Date.now(), kind, serviceId, id, status }) > MAX_EVENTS) events.shift();
  });
  return events;
}
