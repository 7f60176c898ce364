import { z } from 'zod';
import { filledList } from '../../config/sections/values.ts';
import type { Feature } from '../../gateway/plugins/feature.ts';
import { loadModule } from '../../runtime/load-module.ts';
import { name } from '../auth/keys.ts';
import { accepts } from '../auth/rules.ts';

const section = z.object({
  idClaim: filledList(name)
    .optional()
    .describe(
      'The first of these that a certificate has names the user. By default subject, uri, dns, email; a subject reads CN=ann,O=Shop. The other claims are issuer, cn, o, ou, serial and fingerprint.',
    ),
  rolesClaim: filledList(name).optional().describe('The parts of a certificate that hold roles, such as ou.'),
});

declare module '../auth/keys.ts' {
  interface AuthConfig {
    certificates?: z.output<typeof section>;
  }
}

/** The listener checks a certificate against `server.tls.clientCa`. This makes a user of it. */
export const clientCertificates: Feature = {
  name: 'clientCertificates',
  keys: () => ({
    within: {
      auth: { certificates: section.optional().describe("How a client's certificate becomes a user.") },
    },
  }),
  isUsed: ({ server, auth }) => (server.tls?.clientCa ?? auth?.certificates) !== undefined,
  describe(way) {
    const { clientCa, clientAuth } = way.config.server.tls ?? {};
    if (!clientCa) return undefined;
    const isNeeded = clientAuth !== 'want';
    const texts = [
      ...(isNeeded ? ['every connection needs a client certificate'] : []),
      ...(accepts(way, 'certificate') ? ['a client certificate names the user'] : []),
    ];
    return { label: 'Certificate', text: texts.join('; ') || undefined, restricts: isNeeded };
  },
  load: () => loadModule<typeof import('./plugin.ts')>('./plugin.ts', import.meta.url),
};
