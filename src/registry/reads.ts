import { type Application, hashCodeOf, idOf, type InstanceInfo } from '../discovery/instance-info.ts';
import type { Directory } from './leases/directory.ts';
import type { Region } from './peers/region.ts';

/** An `applications` document. Its parts are taken at one instant, however long it takes to send. */
export interface Listing {
  version: number;
  hashCode: string;
  applications: Application[];
}

/** Eureka's read operations, over the local records and those of remote regions. */
export class Reads {
  readonly #local: Directory;
  readonly #regions: readonly Region[];
  /** The regions that count when a client names none. */
  readonly #fallback: readonly Region[];

  constructor(local: Directory, regions: readonly Region[], fallback = true) {
    this.#local = local;
    this.#regions = regions;
    this.#fallback = fallback ? regions : [];
  }

  /** Gives nothing while a named region has not been loaded. */
  everything(names?: string[]): Listing | undefined {
    const directories = this.#directories(names);
    if (!directories) return undefined;
    const applications = merge(directories.map(({ all }) => all.applications()));
    return { version: 1, hashCode: this.#hashCode(directories), applications };
  }

  delta(names?: string[]): Listing | undefined {
    const directories = this.#directories(names);
    if (!directories) return undefined;
    return {
      version: directories.reduce((sum, { version }) => sum + version, 0),
      hashCode: this.#hashCode(directories),
      applications: merge(directories.map(({ delta }) => delta.applications())),
    };
  }

  vip(field: 'vipAddress' | 'secureVipAddress', address: string): Listing {
    const matches = (info: InstanceInfo) =>
      info[field]?.includes(address) && info[field].split(',').includes(address);
    const applications = (this.everything()?.applications ?? []).flatMap((application) => {
      const instances = application.instances.filter(matches);
      if (instances.length === application.instances.length) return application;
      return instances.length > 0 ? { name: application.name, instances } : [];
    });
    return { version: -1, hashCode: hashCodeOf(applications), applications };
  }

  application(app: string): Application | undefined {
    return this.#first(({ all }) => all.application(app));
  }

  instance(app: string, id: string): InstanceInfo | undefined {
    return this.#first(({ all }) => all.get(app, id));
  }

  find(id: string): InstanceInfo | undefined {
    return this.#first(({ all }) => all.find(id));
  }

  #first<T>(read: (directory: Directory) => T | undefined): T | undefined {
    return this.#directories()?.map(read).find(Boolean);
  }

  #directories(names?: string[]): Directory[] | undefined {
    const regions = names ? this.#regions.filter(({ name }) => names.includes(name)) : this.#fallback;
    if (names && regions.some(({ isLoaded }) => !isLoaded)) return undefined;
    return [this.#local, ...regions.map(({ directory }) => directory)];
  }

  #hashCode(directories: Directory[]): string {
    if (directories.length === 1) return this.#local.all.hashCode;
    return hashCodeOf(merge(directories.map(({ all }) => all.applications())));
  }
}

/** By the later of two applications: the earlier one, and what the two make together. */
const joined = new WeakMap<Application, { first: Application; both: Application }>();

function merge([local = [], ...remote]: Application[][]): Application[] {
  if (remote.length === 0) return local;
  const byName = new Map<string, Application>();
  for (const application of [local, ...remote].flat()) {
    const first = byName.get(application.name);
    byName.set(application.name, first ? join(first, application) : application);
  }
  return [...byName.values()];
}

/** Of two instances with one id, the first wins. */
function join(first: Application, second: Application): Application {
  const cached = joined.get(second);
  if (cached?.first === first) return cached.both;
  const ids = new Set(first.instances.map(idOf));
  const added = second.instances.filter((info) => !ids.has(idOf(info)));
  const both = { name: first.name, instances: first.instances.concat(added) };
  joined.set(second, { first, both });
  return both;
}
