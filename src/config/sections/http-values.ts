import { isIP } from 'node:net';
import { z } from 'zod';
import { parseRange } from '../../runtime/address-list.ts';
import { matching, scalar, trimmed } from './values.ts';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const SERVICE_ID = /^[\p{L}\p{N}_][\p{L}\p{N}_.:@~-]*$/u;
const lower = (value: string) => value.toLowerCase();

export const headerName = matching("a header's name", TOKEN).transform(lower);

export const method = matching('an HTTP method such as GET', TOKEN).transform((name) => name.toUpperCase());

const headerValue = scalar("a header's value: one line of Latin-1 text", (value) =>
  /^[\t\x20-\x7E\x80-\xFF]*$/.test(value) ? value.trim() : undefined,
);

/** A map whose keys must pass `key`, and take the form that it gives them. */
export function mapOf<T extends z.ZodType>(key: z.ZodType<string>, value: T) {
  return z.record(z.string(), value).transform((record, context) => {
    const entries = Object.entries(record).map(([name, item]) => {
      const { data, error } = key.safeParse(name);
      const message = `as the key, ${error?.issues[0]?.message}`;
      if (error) context.issues.push({ code: 'custom', input: name, path: [name], message });
      return [data ?? name, item] as const;
    });
    return Object.fromEntries(entries);
  });
}

export const headers = mapOf(headerName, headerValue);

export function isServiceId(value: string): boolean {
  return SERVICE_ID.test(value) && !/^(https?|forward):/i.test(value);
}

export const serviceId = trimmed('a service id such as order-service', (value) =>
  isServiceId(value) ? lower(value) : undefined,
);

export const address = trimmed('an IP address or a host name', (value) => {
  const bare = value.replace(/^\[(.*)\]$/, '$1');
  return isIP(bare) || /^[\w.-]+$/.test(bare) ? bare : undefined;
});

export function parseHttpUrl(value: string): URL | undefined {
  return /^https?:\/\/[^\s/\\][^\s\\]*$/i.test(value) && URL.canParse(value) ? new URL(value) : undefined;
}

/** `http://host:port`. The scheme may be left out. */
export const origin = trimmed(
  'an address such as http://10.0.0.1:9001, with no path or password',
  (value) => {
    const url = parseHttpUrl(value.includes('://') ? value : `http://${value}`);
    return url && url.href === `${url.origin}/` ? url.origin : undefined;
  },
);

export function parsePathPattern(value: string): string | undefined {
  if (value === '' || /\p{Cc}|:\/\/|\s#/u.test(value)) return undefined;
  return value.startsWith('/') ? value : `/${value}`;
}

export const pathPattern = trimmed('a path pattern such as /users/**', parsePathPattern);

/** Empty, or with a leading slash and no trailing one. */
export const pathPrefix = trimmed(
  'a path such as /api, without wildcards',
  (value) => {
    if (/[\s*?#]|:\/\//.test(value)) return undefined;
    const segments = value.split('/').filter(Boolean);
    return segments.map((segment) => `/${segment}`).join('');
  },
  [{ type: 'string' }, { type: 'null' }],
);

export const addressRange = trimmed(
  'an address or a CIDR range such as 10.0.0.0/8',
  (value) => parseRange(value) && value,
);

export const httpUrl = trimmed('an http(s) URL without a password', (value) => {
  const url = parseHttpUrl(value);
  return url && !url.username && !url.password ? url.href : undefined;
});
