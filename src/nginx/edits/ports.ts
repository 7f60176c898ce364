// Hosts on one port share a socket, so one host's `listen` can change what the others get.
import { Configuration } from '../syntax/configuration.ts';
import { isWildcard } from '../syntax/listen.ts';
import type { ConfigTree } from '../syntax/tree.ts';
import { EditError } from './edit-error.ts';
import { readFields } from './fields.ts';
import { HOST, inHttp } from './hosts.ts';
import { type Listen, type NewListen, NODE_ADDRESS } from './schemas.ts';

interface Listener extends Listen {
  hostId: number;
  /** Names the host in a message. */
  host: string;
  names: string[];
}

const IMPLIED: Listen = { address: null, port: 80, tls: false, options: [] };

/**
 * Gives each `listen` without an address that of the hosts on its port, and refuses one that would change
 * what another host gets. A new host has no `hostId`.
 */
export function fitListens(tree: ConfigTree, wanted: NewListen[], hostId = Infinity): Listen[] {
  const all = listenersOf(tree);
  return wanted.map((given) => {
    const onPort = all.filter(({ port }) => port === (given.port ?? IMPLIED.port));
    const listen = { ...given, address: given.address === undefined ? usualAddress(onPort) : given.address };
    const harm = harmOf(listen, hostId, onPort);
    if (harm) throw new EditError('conflict', `On port ${listen.port ?? IMPLIED.port}, ${harm}`);
    return listen;
  });
}

/** One host's `ssl` can be all that makes a port speak TLS, so that host cannot simply leave it. */
export function assertOthersKeepProtocols(before: ConfigTree, after: ConfigTree, hostId: number): void {
  const [earlier, later] = [listenersOf(before), listenersOf(after)];
  for (const left of earlier.filter((one) => one.hostId === hostId)) {
    const isThere = (one: Listener) => one.port === left.port && socketOf(one) === socketOf(left);
    const remaining = later.filter(isThere);
    if (remaining.length === earlier.filter(isThere).length) continue;
    const lost = protocolsOf(left).find((protocol) => !remaining.flatMap(protocolsOf).includes(protocol));
    if (!lost || !remaining[0]) continue;
    const reason = `${remaining[0].host} has ${lost} only through this one. Give it its own first`;
    throw new EditError('conflict', `On port ${left.port ?? IMPLIED.port}, ${reason}`);
  }
}

/** Of two hosts with one name, nginx gives the first all its requests. A new host has no `hostId`. */
export function assertNamesAreFree(before: ConfigTree, after: ConfigTree, hostId?: number): void {
  const later = listenersOf(after);
  const edited = hostId ?? later.at(-1)?.hostId;
  const claimsOf = (one: Listener) =>
    one.names
      .map((name) => name.toLowerCase())
      .flatMap((name) => (name.startsWith('.') ? [name.slice(1), `*${name}`] : name))
      .filter((name) => name !== '' && name !== '_')
      .map((name) => ({
        name,
        key: `${socketOf(one)} ${one.port ?? IMPLIED.port} ${isUdp(one)} ${name}`,
        one,
      }));
  const claims = (all: Listener[], isOwn: boolean) =>
    all.filter((one) => (one.hostId === edited) === isOwn).flatMap(claimsOf);
  const had = new Set(claims(listenersOf(before), true).map(({ key }) => key));
  const gained = new Set(claims(later, true).flatMap(({ key }) => (had.has(key) ? [] : key)));
  const taken = claims(later, false).find(({ key }) => gained.has(key));
  if (!taken) return;
  const reason = `${taken.one.host} has the name ${taken.name} already, and only one host can answer to it`;
  throw new EditError('conflict', `On port ${taken.one.port ?? IMPLIED.port}, ${reason}`);
}

function listenersOf(tree: ConfigTree): Listener[] {
  const http = inHttp(new Configuration(tree));
  return http.blocks('server').flatMap((server, hostId) => {
    const { listen, names } = readFields(HOST, http.enter(server));
    const host = `the host ${names[0] ? `"${names[0]}" ` : ''}at ${server.file}:${server.line}`;
    return (listen.length > 0 ? listen : [IMPLIED]).map((one) => ({ ...one, hostId, host, names }));
  });
}

function usualAddress(onPort: Listener[]): string | null {
  const addresses = onPort.filter((one) => !isUdp(one)).map(({ address }) => address);
  if (addresses.includes(NODE_ADDRESS) || addresses.length === 0) return NODE_ADDRESS;
  if (addresses.some((address) => isWildcard(address) && !isIPv6(address))) return null;
  return addresses.find((address) => !isIPv6(address)) ?? addresses[0] ?? null;
}

function harmOf(listen: Listen, hostId: number, onPort: Listener[]): string | undefined {
  const alike = onPort.filter((one) => isUdp(one) === isUdp(listen));
  const sharing = alike.filter((one) => socketOf(one) === socketOf(listen));
  const other = sharing.find((one) => one.hostId !== hostId);
  if (!other) {
    const covering = (one: Listener) =>
      isWildcard(one.address) && isIPv6(one.address) === isIPv6(listen.address);
    const loser = sharing.length === 0 && alike.find((one) => one.hostId !== hostId && covering(one));
    if (!loser || isWildcard(listen.address)) return undefined;
    return (
      `${loser.host} listens on every address, and would lose all requests to ${listen.address}. ` +
      'Listen on every address too, or write this host as text'
    );
  }
  const present = new Set(sharing.flatMap(protocolsOf));
  const added = protocolsOf(listen).find((protocol) => !present.has(protocol));
  if (added)
    return `${other.host} does not use ${added}, which nginx would turn on for it. Choose another port`;
  const becomesDefault = sharing.every((one) => one.hostId > hostId) && ![listen, ...sharing].some(isDefault);
  if (!becomesDefault) return undefined;
  return `this host would come first, and replace ${other.host} as the default. Give one of them default_server`;
}

/** What nginx applies to the whole socket, and clients must then speak. */
function protocolsOf({ tls, options }: Listen): string[] {
  const plain = !tls && options.includes('http2') ? ['http2'] : [];
  return [...(tls ? ['TLS'] : plain), ...options.filter((option) => option === 'proxy_protocol')];
}

function socketOf({ address }: Listen): string | null {
  if (isWildcard(address)) return isIPv6(address) ? '[::]' : null;
  return address?.replace(/^\[|\]$/g, '') ?? null;
}

const isIPv6 = (address: string | null) => address?.includes(':') === true;
const isUdp = ({ options }: Listen) => options.includes('quic');
const isDefault = ({ options }: Listen) => options.includes('default_server') || options.includes('default');
