import { z } from 'zod';
import { javaRegex } from '../../config/sections/route-rules.ts';
import { flag, list, oneOf } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';

const settings = z.object({
  peers: javaRegex
    .optional()
    .describe(
      "A Java regular expression for the peer's address. Any other peer's Forwarded and X-Forwarded headers are dropped. Spring Cloud Gateway's trusted-proxies.",
    ),
  replace: list(oneOf('for', 'host', 'port', 'proto', 'prefix'))
    .prefault([])
    .describe("The X-Forwarded headers that get only this hop's value, and lose an earlier proxy's."),
  forwarded: flag.prefault(false).describe('Adds this hop to the Forwarded header too.'),
});

export type ProxyHeaders = z.output<typeof settings>;

declare module '../../config/model.ts' {
  interface RoutingConfig {
    proxyHeaders?: ProxyHeaders;
  }
}

export const proxyHeaders: Feature = {
  name: 'proxyHeaders',
  keys: () => ({
    routing: {
      proxyHeaders: settings.optional().describe('More rules for Forwarded and X-Forwarded headers.'),
    },
  }),
  isUsed: ({ routing }) => routing.proxyHeaders !== undefined,
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
