import type { IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { RoutingConfig } from '../../config/model.ts';
import { authorityOf } from './authority.ts';
import type { HeaderValue } from './header-list.ts';
import { joinPaths } from './url-target.ts';

/** The headers in which proxies say where a request came from. */
export const FORWARDED_HEADERS = [
  'forwarded',
  ...['for', 'host', 'port', 'proto', 'prefix'].map((part) => `x-forwarded-${part}`),
];

export function schemeOf(req: IncomingMessage): 'http' | 'https' {
  return (req.socket as Partial<TLSSocket>).encrypted ? 'https' : 'http';
}

/** The address at the other end of the connection, with IPv4 in its usual form. */
export function peerAddress(req: IncomingMessage): string {
  const address = req.socket.remoteAddress ?? '';
  return address.startsWith('::ffff:') ? address.slice(7) : address;
}

/** The host that the client named, without the scheme's own port. */
export function publicHost(req: IncomingMessage): string {
  const authority = authorityOf(req.headers);
  const ending = `:${defaultPort(schemeOf(req))}`;
  return authority.endsWith(ending) ? authority.slice(0, -ending.length) : authority;
}

/** Adds this hop to the five X-Forwarded headers, with Zuul's separators. */
export function addProxyHeaders(
  request: { getHeader(name: string): HeaderValue; setHeader(name: string, value: string): void },
  req: IncomingMessage,
  prefix: string,
  style: RoutingConfig['proxyHeaderStyle'],
): void {
  const scheme = schemeOf(req);
  const authority = authorityOf(req.headers);
  const colon = authority.lastIndexOf(':');
  const hasPort = colon > authority.lastIndexOf(']');
  const port = hasPort ? authority.slice(colon + 1) : defaultPort(scheme);
  const host = hasPort && port === defaultPort(scheme) ? authority.slice(0, colon) : authority;

  const earlierSchemes = text(request.getHeader('x-forwarded-proto'));
  // A proxy that names its scheme but not its port used the scheme's own.
  const earlierPorts =
    text(request.getHeader('x-forwarded-port')) ?? earlierSchemes?.split(',').map(defaultPort).join(',');
  const join = style === 'single' ? firstHop : allHops;
  if (host) request.setHeader('x-forwarded-host', join(text(request.getHeader('x-forwarded-host')), host));
  request.setHeader('x-forwarded-proto', join(earlierSchemes, scheme));
  request.setHeader('x-forwarded-port', join(earlierPorts, port));
  request.setHeader(
    'x-forwarded-for',
    withPeer(text(request.getHeader('x-forwarded-for')), peerAddress(req)),
  );

  const earlierPrefix = text(request.getHeader('x-forwarded-prefix'));
  if (prefix)
    request.setHeader('x-forwarded-prefix', earlierPrefix ? joinPaths(earlierPrefix, prefix) : prefix);
}

function defaultPort(scheme: string): string {
  return scheme.trim() === 'https' ? '443' : '80';
}

function text(value: HeaderValue): string | undefined {
  return (Array.isArray(value) ? value.join(', ') : value) || undefined;
}

function allHops(earlier: string | undefined, own: string): string {
  return earlier ? `${earlier},${own}` : own;
}

function firstHop(earlier: string | undefined, own: string): string {
  return earlier?.split(',', 1)[0]?.trim() || own;
}

/** The last entry is always the peer, whatever the client claimed. */
function withPeer(earlier: string | undefined, peer: string): string {
  if (!earlier) return peer;
  return earlier.slice(earlier.lastIndexOf(',') + 1).trim() === peer ? earlier : `${earlier}, ${peer}`;
}
