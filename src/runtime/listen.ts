import { once } from 'node:events';
import { type AddressInfo, isIPv6, type Server } from 'node:net';
import { isOutOfDescriptors, noteShortage } from './descriptors.ts';
import { codeOf, messageOf, UserError } from './errors.ts';

export interface ListenOptions {
  port: number;
  /** Every interface when absent. */
  address?: string;
  /** For error messages: what listens, such as "the registry". */
  owner: string;
  /** For error messages: how to move it, such as "--registry-port or registry.port". */
  setting: string;
}

export const PORT_IN_USE = 'another program is using it';

const REASONS: Record<string, string> = {
  EADDRINUSE: PORT_IN_USE,
  EACCES: 'this user may not open it',
  EADDRNOTAVAIL: 'this machine does not have that address',
};

/** Resolves to the port that was bound, which matters when port 0 was asked for. */
export async function listen(
  server: Server,
  { port, address, owner, setting }: ListenOptions,
): Promise<number> {
  try {
    await once(server.listen({ port, host: address, backlog: 4096 }), 'listening');
  } catch (error) {
    const reason = REASONS[codeOf(error) ?? ''] ?? messageOf(error);
    const place = address ? hostAndPort(address, port) : `port ${port}`;
    throw new UserError(`Cannot start ${owner} on ${place}: ${reason}. Choose another with ${setting}.`);
  }
  // From here on an error is a connection that could not be accepted, which must not end the process.
  server.on('error', (error) => isOutOfDescriptors(error) && noteShortage());
  return (server.address() as AddressInfo).port;
}

export function hostAndPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** A URL at which this machine reaches its own listener. */
export function localUrl(scheme: 'http' | 'https', address: string | undefined, port: number): string {
  const everywhere = !address || address === '0.0.0.0' || address === '::';
  return `${scheme}://${hostAndPort(everywhere ? '127.0.0.1' : address, port)}`;
}
