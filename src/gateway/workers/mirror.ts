import type { Instance, InstanceSource } from '../../discovery/instance.ts';
import type { InstanceLists } from './protocol.ts';

const NONE: readonly Instance[] = [];

/** A worker's copy of the primary's source of instances. */
export class MirrorSource implements InstanceSource {
  readonly #services = new Map<string, readonly Instance[]>();
  readonly #listeners = new Set<(serviceId: string) => void>();

  serviceIds(): readonly string[] {
    return [...this.#services.keys()];
  }

  instances(serviceId: string): readonly Instance[] {
    return this.#services.get(serviceId) ?? NONE;
  }

  onChange(listener: (serviceId: string) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  update(lists: InstanceLists): void {
    for (const [serviceId, instances] of lists) {
      if (instances.length > 0) this.#services.set(serviceId, instances);
      else this.#services.delete(serviceId);
      for (const listener of this.#listeners) listener(serviceId);
    }
  }
}

/**
 * Sends all of `source`, and then each service that changes. One message is in flight at a time, so
 * under churn the changes merge instead of queueing. Returns a function that stops it.
 */
export function feedMirror(source: InstanceSource, send: (lists: InstanceLists) => Promise<void>) {
  const changed = new Set(source.serviceIds());
  let isSending = false;

  async function flush(): Promise<void> {
    if (isSending) return;
    isSending = true;
    while (changed.size > 0) {
      const lists: InstanceLists = Array.from(changed, (serviceId) => [
        serviceId,
        source.instances(serviceId),
      ]);
      changed.clear();
      // A worker that cannot be reached is about to be replaced.
      await send(lists).catch(() => {});
    }
    isSending = false;
  }

  void flush();
  return source.onChange((serviceId) => {
    changed.add(serviceId);
    void flush();
  });
}
