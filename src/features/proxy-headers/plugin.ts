import { authorityOf } from '../../gateway/http/authority.ts';
import { FORWARDED_HEADERS, peerAddress, schemeOf } from '../../gateway/http/proxy-headers.ts';
import { FORWARD } from '../../gateway/http/url-target.ts';
import type { FeatureHooks } from '../../gateway/plugins/feature.ts';
import type { BuiltInFilter, RequestContext } from '../../gateway/request/exchange.ts';
import { JavaRegex } from '../../runtime/java-regex.ts';
import type { ProxyHeaders } from './keys.ts';

export function setup(): FeatureHooks {
  return {
    prepare: ({ config: { routing } }) => ({
      filters: routing.proxyHeaders && filters(routing.proxyHeaders),
    }),
  };
}

/** They stand on either side of PreDecorationFilter, which adds the X-Forwarded headers. */
function filters({ peers, replace, forwarded }: ProxyHeaders): BuiltInFilter[] {
  const replaced = replace.map((part) => `x-forwarded-${part}`);
  const regex = peers === undefined ? undefined : new JavaRegex(peers);
  const trusted = new WeakMap<object, boolean>();

  function isTrusted({ req }: RequestContext): boolean {
    if (!regex) return true;
    // Java writes this address out in full.
    if (!trusted.has(req.socket))
      trusted.set(req.socket, regex.matches(peerAddress(req).replace(/^::1$/, '0:0:0:0:0:0:0:1')));
    return trusted.get(req.socket) === true;
  }

  const before: BuiltInFilter = {
    name: 'ProxyHeadersFilter',
    type: 'pre',
    order: 4.99,
    run: (ctx) => ctx.upstream.dropClientHeaders(isTrusted(ctx) ? replaced : FORWARDED_HEADERS),
  };
  const after: BuiltInFilter = {
    ...before,
    order: 5.01,
    run(ctx) {
      const { upstream } = ctx;
      // An earlier proxy's port is inferred from its scheme.
      if (replace.includes('port'))
        upstream.setHeader(
          'x-forwarded-port',
          upstream.getHeader('x-forwarded-port')?.toString().split(',').at(-1),
        );
      if (forwarded && !upstream.url?.startsWith(FORWARD)) addForwarded(ctx);
    },
  };
  return regex || replaced.length > 0 ? [before, after] : [after];
}

function addForwarded({ req, upstream }: RequestContext): void {
  const [address, host] = [peerAddress(req), authorityOf(req.headers)];
  const peer = `${address.includes(':') ? `[${address}]` : address}:${req.socket.remotePort}`;
  const named = /^[\w.-]+$/.test(host) ? host : JSON.stringify(host);
  const own = `proto=${schemeOf(req)}${host && `;host=${named}`};for="${peer}"`;
  const earlier = upstream.getHeader('forwarded');
  upstream.setHeader('forwarded', earlier ? [earlier, own].flat() : own);
}
