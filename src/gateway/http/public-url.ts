import type { IncomingMessage } from 'node:http';
import type { AddressList } from '../../runtime/address-list.ts';
import { authorityOf, isAuthority } from './authority.ts';
import { peerAddress, schemeOf } from './proxy-headers.ts';

/** Where the gateway's root is, as the client sees it. */
export interface PublicUrl {
  scheme: 'http' | 'https';
  /** Empty for an HTTP/1.0 client that named no host. */
  authority: string;
  /** Empty, or what a proxy in front cut from the path. */
  prefix: string;
}

const PLAIN_PREFIX = /^(?:\/[\w~%@+-][\w.~%@+-]*)+$/;

/** Takes the word of a trusted proxy for the host, the port and the prefix. */
export function publicUrl(req: IncomingMessage, trustedProxies: AddressList): PublicUrl {
  const first = (name: string) => firstItem(req, `x-forwarded-${name}`);
  const scheme = publicScheme(req, trustedProxies);
  const own = authorityOf(req.headers);
  if (!trustedProxies.has(peerAddress(req))) return { scheme, authority: own, prefix: '' };

  const named = first('host') || forwardedValues(req, 'host')[0] || '';
  const host = isAuthority(named) ? named : own;
  // A proxy behind another often names its own port 80 for a client that came by 443.
  const port = /^(?:80|443|)$/.test(first('port')) ? '' : `:${first('port')}`;
  const prefix = first('prefix').replace(/\/+$/, '');
  return {
    scheme,
    authority: isAuthority(host + port) ? host + port : host,
    prefix: PLAIN_PREFIX.test(prefix) ? prefix : '',
  };
}

export function publicScheme(req: IncomingMessage, trustedProxies: AddressList): PublicUrl['scheme'] {
  // Without `trustedProxies` anyone may name https, which can send a client nowhere else.
  let proto: string | undefined = firstItem(req, 'x-forwarded-proto');
  if (!proto && req.headers.forwarded && trustedProxies.has(peerAddress(req)))
    proto = forwardedValues(req, 'proto')[0];
  return proto?.toLowerCase() === 'https' ? 'https' : schemeOf(req);
}

/** The values of one parameter of RFC 7239's Forwarded header, the client's end first. */
export function forwardedValues({ headers }: Pick<IncomingMessage, 'headers'>, name: string): string[] {
  return (headers.forwarded?.split(/[;,]/) ?? []).flatMap((pair) => {
    const [key = '', value = ''] = pair.split('=', 2).map((part) => part.trim());
    return key.toLowerCase() === name ? value.replace(/["\\]/g, '') : [];
  });
}

function firstItem({ headers }: IncomingMessage, name: string): string {
  const value = headers[name];
  return value === undefined ? '' : (String(value).split(',', 1)[0] as string).trim();
}
