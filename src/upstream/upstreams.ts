import type { Instance, InstanceSource } from '../discovery/instance.ts';
import { type Call, Service } from './service.ts';

/** Every service that has been called, and where their instances come from. It outlasts reloads. */
export class Upstreams {
  readonly source: InstanceSource;
  readonly #services = new Map<string, Service>();
  readonly #fixed = new WeakMap<readonly string[], Instance[]>();

  constructor(source: InstanceSource) {
    this.source = source;
    source.onChange((serviceId) => {
      if (source.instances(serviceId).length === 0) this.#services.delete(serviceId);
    });
  }

  /** `origins`, when given, stand in for the source. */
  instances(serviceId: string, origins?: readonly string[]): readonly Instance[] {
    if (!origins) return this.source.instances(serviceId);
    let instances = this.#fixed.get(origins);
    if (!instances) {
      instances = origins.map((origin) => fixedInstance(serviceId, origin));
      this.#fixed.set(origins, instances);
    }
    return instances;
  }

  callService<Response>(serviceId: string, origins: readonly string[] | undefined, call: Call<Response>) {
    const instances = this.instances(serviceId, origins);
    let service = this.#services.get(serviceId);
    if (!service) {
      service = new Service(serviceId);
      // Filters can name any service, and unknown names must not pile up.
      if (instances.length > 0) this.#services.set(serviceId, service);
    }
    return service.call(instances, call);
  }

  callOrigin<Response>(origin: string, call: Call<Response>): Promise<Response> {
    return new Service(origin).call([fixedInstance(origin, origin)], call);
  }
}

function fixedInstance(serviceId: string, origin: string): Instance {
  return { id: origin, serviceId, origin, status: 'UP', metadata: {} };
}
