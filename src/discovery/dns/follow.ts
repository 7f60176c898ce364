import type { FollowedSource } from '../followed-source.ts';
import type { Instance } from '../instance.ts';
import type { DnsName, DnsSettings } from '../source-settings.ts';
import { Records, type Target } from './records.ts';

interface Lookup {
  serviceId: string;
  instances: Instance[];
  isInUse: boolean;
  stop: () => void;
}

/** Follows the services' `dns` keys. A reload has two steps, so that no request meets a name without an answer. */
export class DnsServices {
  readonly #source: FollowedSource;
  /** By all that a lookup depends on. */
  readonly #lookups = new Map<string, Lookup>();

  constructor(source: FollowedSource) {
    this.#source = source;
  }

  /** Looks up what is new in `names`, which are by service id. Routing does not change yet. */
  async prepare(names: Map<string, DnsName>, settings: DnsSettings): Promise<void> {
    for (const [serviceId, name] of names) {
      const key = keyOf(serviceId, name, settings);
      if (!this.#lookups.has(key)) this.#lookups.set(key, this.#start(serviceId, name, settings));
    }
    await this.#source.firstAnswers();
  }

  /** Routes by the prepared `names`, and drops all others. */
  apply(names: Map<string, DnsName>, settings: DnsSettings): void {
    const wanted = new Set(Array.from(names, ([serviceId, name]) => keyOf(serviceId, name, settings)));
    for (const [key, lookup] of this.#lookups) {
      lookup.isInUse = wanted.has(key);
      if (lookup.isInUse) {
        this.#publish(lookup);
        continue;
      }
      lookup.stop();
      this.#lookups.delete(key);
      if (!names.has(lookup.serviceId)) this.#publish({ ...lookup, instances: [] });
    }
  }

  /** Why the service's latest lookup failed, if it did. */
  failureOf(serviceId: string): string | undefined {
    return this.#source.failures.find(({ part }) => part === partOf(serviceId))?.error;
  }

  #start(serviceId: string, name: DnsName, { servers, interval }: DnsSettings): Lookup {
    const records = new Records(name, servers, this.#source.timeout);
    const lookup: Lookup = { serviceId, instances: [], isInUse: false, stop: () => {} };
    lookup.stop = this.#source.repeat(partOf(serviceId), interval, async ({ signal }) => {
      const cancel = () => records.cancel();
      signal.addEventListener('abort', cancel);
      const targets = await records.lookUp().finally(() => signal.removeEventListener('abort', cancel));
      lookup.instances = targets.map((target) => instanceOf(serviceId, target));
      if (lookup.isInUse) this.#publish(lookup);
      if (targets.length > 0) return;
      const lack = name.port ? 'address' : 'SRV record that leads to an address. For A records, add a port';
      throw new Error(`${name.name} has no ${lack}`);
    });
    return lookup;
  }

  #publish({ serviceId, instances }: Lookup): void {
    this.#source.publish(serviceId, serviceId, instances);
  }
}

function partOf(serviceId: string): string {
  return `service ${serviceId}`;
}

function keyOf(serviceId: string, name: DnsName, settings: DnsSettings): string {
  return JSON.stringify([serviceId, name, settings]);
}

function instanceOf(serviceId: string, { origin, weight }: Target): Instance {
  const metadata: Instance['metadata'] = weight === undefined ? {} : { weight: String(weight) };
  return { id: origin, serviceId, origin, status: 'UP', metadata };
}
