import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Context } from 'koa';
import { HttpError } from '../../runtime/http-error.ts';
import type { RegistrySettings } from '../settings.ts';

type Check = (ctx: Context) => void;

/** Returns a function that throws an HttpError for a request that may not use the registry's port. */
export function accessCheck(settings: RegistrySettings): Check {
  const checks = [refuseWebPages];
  if (settings.password !== undefined) checks.push(requireCredentials(settings));
  else if (!settings.allowAnonymous) checks.push(requireKnownHost(settings));
  return (ctx) => checks.forEach((check) => check(ctx));
}

/** Browsers name the page behind every write, and add stored credentials to it. No Eureka client does. */
function refuseWebPages(ctx: Context): void {
  if (ctx.get('origin') && ctx.method !== 'GET' && ctx.method !== 'HEAD') {
    throw new HttpError(
      403,
      'The registry takes no writes from web pages, and this one has an Origin header',
    );
  }
}

function requireCredentials({ username, password }: RegistrySettings): Check {
  const digest = (credentials: string | Buffer) => createHash('sha256').update(credentials).digest();
  const expected = digest(`${username}:${password}`);
  return (ctx) => {
    const [, encoded = ''] = /^basic +(\S+)$/i.exec(ctx.get('authorization')) ?? [];
    if (timingSafeEqual(digest(Buffer.from(encoded, 'base64')), expected)) return;
    throw new HttpError(
      401,
      encoded ? 'The username or password is wrong' : 'The registry needs credentials',
      {
        'www-authenticate': 'Basic realm="Gatewright registry", charset="UTF-8"',
      },
    );
  };
}

/** A web page can point its own domain at loopback, and then counts as the same site. */
function requireKnownHost({ allowedHosts = [], peers = [] }: RegistrySettings): Check {
  const names = [
    hostname(),
    'host.docker.internal',
    ...allowedHosts,
    ...peers.map((url) => new URL(url).hostname),
  ];
  const known = new Set(names.map((name) => name.toLowerCase()));
  return (ctx) => {
    const host = ctx.get('host').replace(/:\d*$/, '').toLowerCase();
    const isLocal = !host.includes('.') || isIP(host) || host.startsWith('[') || host.endsWith('.localhost');
    if (isLocal || known.has(host)) return;
    throw new HttpError(403, `The registry is not known as ${host}; add that name to registry.allowedHosts`);
  };
}
