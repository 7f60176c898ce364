import { type InstanceSource, ROLE_KEY } from '../../discovery/instance.ts';
import type { RoutableServices } from './route-table.ts';

/** Follows a source's services. Instances coming and going within a service cost no rebuild of routes. */
export function routableServices(source: InstanceSource): RoutableServices {
  const isRoutable = (serviceId: string) =>
    source.instances(serviceId).some(({ metadata }) => !metadata[ROLE_KEY]);
  const known = new Set(source.serviceIds().filter(isRoutable));
  let sorted: readonly string[] | undefined;
  source.onChange((serviceId) => {
    if (isRoutable(serviceId) === known.has(serviceId)) return;
    if (!known.delete(serviceId)) known.add(serviceId);
    sorted = undefined;
  });
  return () => (sorted ??= [...known].sort());
}
