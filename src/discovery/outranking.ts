import type { InstanceSource } from './instance.ts';

/** `own` alone speaks for the services that it names, so nobody joins one of those by registering in `others`. */
export function outranking(own: InstanceSource, others: InstanceSource): InstanceSource {
  return {
    serviceIds: () => [...new Set([...own.serviceIds(), ...others.serviceIds()])],
    instances(serviceId) {
      const instances = own.instances(serviceId);
      return instances.length > 0 || own.serviceIds().includes(serviceId)
        ? instances
        : others.instances(serviceId);
    },
    onChange(listener) {
      const stops = [own.onChange(listener), others.onChange(listener)];
      return () => stops.forEach((stop) => stop());
    },
  };
}
