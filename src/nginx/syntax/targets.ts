import type { Directive } from './parse.ts';

const PASS = /^(?:proxy|fastcgi|uwsgi|scgi|grpc|memcached)_pass$/;

/** What a `proxy_pass` or its like sends requests to. Undefined for other directives. */
export function upstreamOrHostOf({ name, args: [target = ''] }: Directive): string | undefined {
  return PASS.test(name) ? hostOf(target) : undefined;
}

/** The host in a URL or address, in lower case, as nginx compares it. */
export function hostOf(target: string): string {
  return /^(?:[a-z]+:\/\/)?([^:/$]*)/.exec(target.toLowerCase())?.[1] ?? '';
}
