import type { Instance, InstanceSource } from '../discovery/instance.ts';
import type { Logger } from '../runtime/log.ts';
import type { Answer, Call } from './call.ts';
import { Service, withoutInstance } from './service.ts';
import type { FixedInstance, ServiceSettings } from './settings.ts';

/** A service that had no call between two sweeps is forgotten, unless something keeps it. */
const SWEEP_INTERVAL = 10 * 60_000;

/** The live state of every service that is being called. It outlasts reloads. */
export class Upstreams {
  readonly source: InstanceSource;
  readonly #log: Logger | undefined;
  readonly #services = new Map<string, Service>();
  readonly #callsAtSweep = new WeakMap<Service, number>();
  readonly #fixed = new WeakMap<readonly FixedInstance[], Instance[]>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL).unref();

  constructor(source: InstanceSource, log?: Logger) {
    this.source = source;
    this.#log = log;
  }

  /** By name. */
  get services(): ReadonlyMap<string, Service> {
    return this.#services;
  }

  /** In any status: the settings' own, or else the source's. */
  instances(name: string, { instances: fixed }: Pick<ServiceSettings, 'instances'>): readonly Instance[] {
    if (!fixed) return this.source.instances(name);
    let instances = this.#fixed.get(fixed);
    if (!instances) {
      instances = fixed.map(({ url, zone, metadata = {} }) => ({
        id: url,
        serviceId: name,
        origin: url,
        status: 'UP',
        zone,
        metadata,
      }));
      this.#fixed.set(fixed, instances);
    }
    return instances;
  }

  /** The state of `name`, made if need be, with `settings` applied. */
  service(name: string, settings: ServiceSettings): Service {
    let service = this.#services.get(name);
    if (service) service.configure(settings);
    else {
      service = new Service(name, settings, (current) => this.instances(name, current), this.#log);
      this.#services.set(name, service);
    }
    return service;
  }

  /** Calls a service, with balancing, retries, its breaker and the call's fallback. */
  call<Response extends Answer>(
    name: string,
    settings: ServiceSettings,
    call: Call<Response>,
  ): Promise<Response> {
    // Filters can name any service, and unknown names must not pile up.
    const isUnknown = !this.#services.has(name) && this.instances(name, settings).length === 0;
    return isUnknown ? withoutInstance(name, call) : this.service(name, settings).call(call);
  }

  forget(name: string): void {
    this.#services.get(name)?.close();
    this.#services.delete(name);
  }

  close(): void {
    clearInterval(this.#sweeper);
    for (const name of this.#services.keys()) this.forget(name);
  }

  #sweep(): void {
    for (const [name, service] of this.#services) {
      const { breaker, settings, calls } = service;
      const isChecked = settings.health.path !== undefined && service.members().length > 0;
      const isIdle = this.#callsAtSweep.get(service) === calls && breaker.active === 0;
      if (isIdle && !isChecked && !breaker.forced) this.forget(name);
      else this.#callsAtSweep.set(service, calls);
    }
  }
}
