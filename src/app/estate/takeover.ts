// A Spring server's file is read like a gateway's. This moves its port, TLS and name to the part that replaces it.
import { hostname, networkInterfaces } from 'node:os';
import type { LoadedConfig } from '../../config/load.ts';
import type { Config } from '../../config/model.ts';
import type { Problem } from '../../config/problem.ts';
import type { ConfigClientConfig } from '../../config/sections/config-client.ts';
import type { DiscoveryConfig } from '../../config/sections/discovery.ts';
import { isLoopback, type PrivatePortConfig } from '../../config/sections/private-port.ts';

/** How a server that was taken over registered itself. */
export interface Listing {
  name: string;
  discovery: DiscoveryConfig;
}

export interface TakenOver {
  eureka?: Listing;
  configServer?: Listing;
  /** The config server's file is the only one, so what worked on the registry's port before still does. */
  isAlone?: boolean;
  /** The command named a port for the gateway, and ran before the config server had one, so it must still run. */
  mayLackPort?: boolean;
}

declare module '../../config/model.ts' {
  interface Config {
    /** No key, but what follows from the files of Spring's servers. */
    takenOver?: TakenOver;
  }
}

export type Section = 'registry' | 'configServer';

const DEFAULT_PORTS = { registry: 8761, configServer: 8888 };
export const LOOPBACK = '127.0.0.1';
const EVERYWHERE = '::';

export function writes(file: LoadedConfig, ...path: string[]): boolean {
  return file.writtenAt(path) !== undefined;
}

/**
 * The settings of `section`, on the port that the file's server had. `whyClosed` keeps one without a
 * password on loopback.
 */
export function onItsPort<Settings extends PrivatePortConfig>(
  file: LoadedConfig,
  section: Section,
  own: Settings,
  whyClosed: string | undefined,
): { settings: Settings & { port: number; address: string }; warnings: Problem[] } {
  const { server, routing, actuator, info, discovery } = file.config;
  const ownPort = writes(file, section, 'port') ? own.port : undefined;
  const settings = {
    ...own,
    port: ownPort ?? (writes(file, 'server', 'port') ? server.port : DEFAULT_PORTS[section]),
    address: (writes(file, section, 'address') ? own.address : server.address) ?? EVERYWHERE,
    tls: own.tls ?? server.tls,
    contextPath: own.contextPath ?? routing.contextPath,
    actuator: { basePath: actuator.basePath, ...own.actuator },
    info: own.info ?? (isExposed(actuator, 'info') ? info : {}),
    allowedHosts: [
      ...(own.allowedHosts ?? []),
      ...(discovery.instance.host ? [discovery.instance.host] : []),
    ],
  };
  if (own.password || own.allowAnonymous || isLoopback(settings.address)) return { settings, warnings: [] };

  const place = { file: file.files[0] ?? '', line: 0 };
  const name = section === 'registry' ? 'the registry' : 'the config server';
  const closedBecause = own.allowAnonymous === false ? `${section}.allowAnonymous is false` : whyClosed;
  if (closedBecause) {
    const message = `${name} listens on loopback only, as it has no password and ${closedBecause}. Set spring.security.user.password, or ${section}.allowAnonymous: true`;
    return { settings: { ...settings, address: LOOPBACK }, warnings: [{ place, message }] };
  }
  const message = `${name} is open to the network without a password, as Spring's was. Set spring.security.user.password`;
  return { settings: { ...settings, allowAnonymous: true }, warnings: [{ place, message }] };
}

function isExposed({ include, read, exclude }: Config['actuator'], id: string): boolean {
  const names = (ids: string[]) => ids.includes(id) || ids.includes('*');
  return names([...include, ...read]) && !names(exclude);
}

export function listingOf(file: LoadedConfig, defaultName: string): Listing {
  const { name, discovery } = file.config;
  return { name: discovery.instance.serviceId ?? (writes(file, 'name') ? name : defaultName), discovery };
}

/** A Eureka server replicates with the URLs that it has as a client, but for its own. */
export function peersOf({ config: { registry, discovery } }: LoadedConfig, port: number): string[] {
  if (registry.peers) return registry.peers;
  const { urls, register, fetch, instance } = discovery;
  // A lone server's file often has a URL for the sake of having one.
  const isLone = !register && !fetch && urls.length === 1;
  const isOwn = (url: URL) =>
    leadsHere(url, port, instance.host) || (isLone && url.hostname === (instance.host ?? 'localhost'));
  return urls.filter((url) => !isOwn(new URL(url)));
}

export function portOf({ port, protocol }: URL): number {
  return Number(port) || (protocol === 'https:' ? 443 : 80);
}

/**
 * A client of the config server in this process asks it directly, whatever name its port was known by.
 * Behind a Kubernetes Service, that name leads nowhere until this process has its settings and is ready.
 */
export function towardsOwn<Client extends ConfigClientConfig>(
  client: Client,
  ownUrl: string | undefined,
): Client {
  if (ownUrl === undefined) return client;
  const own = new URL(ownUrl);
  const isOwn = (url: string) => {
    const given = new URL(url);
    return given.protocol === own.protocol && portOf(given) === portOf(own);
  };
  const direct = (url: string) => Object.assign(new URL(url), { hostname: own.hostname }).href;
  const isAllOwn = client.serviceId === undefined && client.urls.every(isOwn);
  return {
    ...client,
    urls: [...new Set(client.urls.map((url) => (isOwn(url) ? direct(url) : url)))],
    // Its certificate has the name that was replaced.
    tls: { ...client.tls, verify: client.tls.verify && !isAllOwn },
  };
}

/** Whether a URL surely names this machine at `port`. */
export function leadsHere(url: URL, port: number, ownName?: string): boolean {
  const addresses = Object.values(networkInterfaces()).flatMap(
    (list) => list?.map(({ address }) => address) ?? [],
  );
  const names = ['localhost', hostname().toLowerCase(), ownName?.toLowerCase(), ...addresses];
  return portOf(url) === port && names.includes(url.hostname.replace(/^\[(.*)\]$/, '$1'));
}

/** For a gateway that nobody asked for: its console stays within reach, and no service becomes public. */
export function stepAside(config: Config): void {
  config.server = { ...config.server, port: 0, address: LOOPBACK, tls: undefined };
  config.routing = { ...config.routing, contextPath: '' };
}
