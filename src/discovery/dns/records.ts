import dns from 'node:dns';
import { isIPv4, isIPv6 } from 'node:net';
import { areDescriptorsShort } from '../../runtime/descriptors.ts';
import { codeOf, messageOf } from '../../runtime/errors.ts';
import { namesToAsk, resolveName } from '../../runtime/resolver.ts';
import { originAt } from '../origin.ts';
import type { DnsName } from '../source-settings.ts';

export interface Target {
  origin: string;
  weight?: number;
}

/** Looks one name up, again and again. A failure rejects; a name that is known to have no records gives none. */
export class Records {
  readonly #name: DnsName;
  readonly #hasOwnServers: boolean;
  readonly #resolver: dns.promises.Resolver;
  /** The last addresses, by host. */
  #known = new Map<string, string[]>();

  constructor(name: DnsName, servers: string[], timeout: number) {
    this.#name = name;
    this.#hasOwnServers = servers.length > 0;
    // The second try waits twice as long as the first.
    this.#resolver = new dns.promises.Resolver({ timeout: Math.ceil(timeout / 3), tries: 2 });
    if (this.#hasOwnServers) this.#resolver.setServers(servers);
  }

  async lookUp(): Promise<Target[]> {
    const { name, port } = this.#name;
    const found = new Map<string, string[]>();
    const finding = port ? this.#targetsAt(name, port, found) : this.#services(found);
    const targets = await finding.catch((cause: unknown) => {
      // Node's message names only the host that was asked for, as if that had refused the connection.
      const asked = this.#hasOwnServers
        ? this.#resolver.getServers().join(', ')
        : "the machine's name servers";
      throw new Error(`Asking ${asked} failed: ${messageOf(cause)}`, { cause });
    });
    this.#known = found;
    return targets;
  }

  cancel(): void {
    this.#resolver.cancel();
  }

  /** Those of the lowest priority that has an address. See RFC 2782. */
  async #services(found: Map<string, string[]>): Promise<Target[]> {
    // The target `.` says that there is no such service.
    const records = (await this.#srvRecords()).filter(({ name }) => name !== '' && name !== '.');
    for (const priority of new Set(records.map((one) => one.priority).sort((a, b) => a - b))) {
      const lookups = records
        .filter((record) => record.priority === priority)
        .map(async ({ name, port, weight }) => {
          // A certificate is for the name, so that must stay in the origin.
          const targets = this.#name.isSecure
            ? this.#targets([name], port)
            : await this.#targetsAt(`${name}.`, port, found);
          // Beside others, a weight of 0 means a very small share.
          return targets.map((target) => ({ ...target, weight: (weight || 0.01) / targets.length }));
        });
      const targets = (await Promise.all(lookups)).flat();
      if (targets.length > 0) return targets;
    }
    return [];
  }

  async #srvRecords(): Promise<dns.SrvRecord[]> {
    const { name } = this.#name;
    for (const candidate of this.#hasOwnServers ? [name] : await namesToAsk(name)) {
      const records = await this.#resolver.resolveSrv(candidate).catch(noneIfAbsent);
      if (records.length > 0) return records;
    }
    return [];
  }

  async #targetsAt(host: string, port: number, found: Map<string, string[]>): Promise<Target[]> {
    const addresses = await this.#addresses(host);
    found.set(host, addresses);
    return this.#targets(addresses, port);
  }

  #targets(hosts: string[], port: number): Target[] {
    return hosts
      .flatMap((host) => originAt(this.#name.isSecure, host, port) ?? [])
      .map((origin) => ({ origin }));
  }

  async #addresses(host: string): Promise<string[]> {
    if (!this.#hasOwnServers)
      return (await resolveName(host).catch(noneIfAbsent)).map(({ address }) => address);
    const answers = await Promise.allSettled([
      this.#resolver.resolve4(host).catch(noneIfAbsent),
      this.#resolver.resolve6(host).catch(noneIfAbsent),
    ]);
    const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
    for (const [index, answer] of answers.entries()) {
      // Some servers refuse to speak of a family that they have no records for.
      const isMissed = addresses.length === 0 || this.#known.get(host)?.some(index === 0 ? isIPv4 : isIPv6);
      if (answer.status === 'rejected' && isMissed) throw answer.reason;
    }
    return addresses;
  }
}

function noneIfAbsent(error: unknown): never[] {
  const isAbsent = codeOf(error) === dns.NOTFOUND || codeOf(error) === dns.NODATA;
  // Without a descriptor, getaddrinfo may say that there is no such name.
  if (isAbsent && !areDescriptorsShort()) return [];
  throw error;
}
