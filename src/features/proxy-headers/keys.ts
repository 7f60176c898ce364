import { z } from 'zod';
import { javaRegex } from '../../config/sections/route-rules.ts';
import { flag, list, oneOf } from '../../config/sections/values.ts';

export const settings = z.object({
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
