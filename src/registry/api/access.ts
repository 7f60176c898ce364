import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { HttpError } from '../../runtime/http-error.ts';
import type { RegistrySettings } from '../settings.ts';

type Request = Pick<IncomingMessage, 'method' | 'headers'>;

/** Gives the refusal for a request that may not use the registry's port. */
export type AccessCheck = (request: Request) => HttpError | undefined;

export function accessCheck(settings: RegistrySettings): AccessCheck {
  if (settings.password === undefined && settings.allowAnonymous) return refuseWebPages;
  const check = settings.password === undefined ? requireKnownHost(settings) : requireCredentials(settings);
  return (request) => refuseWebPages(request) ?? check(request);
}

/** Browsers name the page behind every write, and add stored credentials to it. No Eureka client does. */
function refuseWebPages({ method, headers }: Request): HttpError | undefined {
  if (!headers.origin || method === 'GET' || method === 'HEAD') return undefined;
  return new HttpError(403, 'The registry takes no writes from web pages, and this one has an Origin header');
}

function requireCredentials({ username, password }: RegistrySettings): AccessCheck {
  const digest = (credentials: string | Buffer) => hash('sha256', credentials, 'buffer');
  const expected = digest(`${username}:${password}`);
  return ({ headers }) => {
    const [, encoded = ''] = /^basic +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
    if (timingSafeEqual(digest(Buffer.from(encoded, 'base64')), expected)) return undefined;
    return new HttpError(
      401,
      encoded ? 'The username or password is wrong' : 'The registry needs credentials',
      {
        'www-authenticate': 'Basic realm="Gatewright registry", charset="UTF-8"',
      },
    );
  };
}

/** A web page can point its own domain at loopback, and then counts as the same site. */
function requireKnownHost({ allowedHosts = [], peers = [] }: RegistrySettings): AccessCheck {
  const names = [
    hostname(),
    'host.docker.internal',
    ...allowedHosts,
    ...peers.map((url) => new URL(url).hostname),
  ];
  const known = new Set(names.map((name) => name.toLowerCase()));
  return ({ headers }) => {
    const host = (headers.host ?? '').replace(/:\d*$/, '').toLowerCase();
    const isLocal = !host.includes('.') || isIP(host) || host.startsWith('[') || host.endsWith('.localhost');
    if (isLocal || known.has(host)) return undefined;
    return new HttpError(403, `The registry is not known as ${host}; add that name to registry.allowedHosts`);
  };
}
