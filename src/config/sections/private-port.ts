// The keys that the registry's port and the config server's have in common.
import { z } from 'zod';
import { AddressList } from '../../runtime/address-list.ts';
import type { Folder } from '../folder.ts';
import { certificateKeys, toCertificateSource } from './certificate.ts';
import { address, pathPrefix } from './http-values.ts';
import { flag, list, matching, port, scalar } from './values.ts';

const LOOPBACK = new AddressList(['127.0.0.0/8', '::1']);

const password = scalar('a password that is not empty', (value) => value || undefined);

const actuator = z.object({
  basePath: pathPrefix
    .optional()
    .describe(
      'Where health and info answer, below the context path. They are at /health and /info too. Default /actuator.',
    ),
  port: port.optional().describe('A further port for health and info, without TLS or a context path.'),
  address: address.optional().describe("That port's address. Default: the server's."),
});

export function privatePortKeys(folder: Folder) {
  return {
    contextPath: pathPrefix.optional().describe("A path that goes in front of all this server's paths."),
    username: matching('a name without a colon', /^[^:]+$/)
      .optional()
      .describe('The name that clients must give, by Basic authentication.'),
    password: password
      .optional()
      .describe(
        'The password that clients must give, or its bcrypt hash. The config server also takes a {cipher} value.',
      ),
    allowAnonymous: flag.optional().describe('Listen beyond loopback without credentials.'),
    allowedHosts: list(address)
      .optional()
      .describe(
        "The server's domain names. With neither credentials nor allowAnonymous, it answers only to these, IP addresses, names without a dot, *.localhost, host.docker.internal, the machine's name and its peers' names. That keeps web pages out.",
      ),
    tls: certificateKeys(folder).transform(toCertificateSource).optional().describe('Serve HTTPS.'),
    actuator: actuator.optional().describe('Its health and info endpoints, which need no credentials.'),
    info: z.record(z.string(), z.unknown()).optional().describe('Anything, shown at its /actuator/info.'),
  };
}

export type PrivatePortConfig = z.output<z.ZodObject<ReturnType<typeof privatePortKeys>>> & {
  port?: number;
  address?: string;
};

export function isLoopback(host: string): boolean {
  return host === 'localhost' || LOOPBACK.has(host.replace(/^\[(.*)\]$/, '$1'));
}

/** `risk` says what a stranger could do there. */
export function checkAccess(section: string, risk: string) {
  return ({ address, username, password, allowAnonymous }: PrivatePortConfig, context: z.RefinementCtx) => {
    const refuse = (key: string, message: string) =>
      context.addIssue({ code: 'custom', path: [key], message });
    if (username && !password) refuse('username', `needs ${section}.password too`);
    else if (password && !username) refuse('password', `needs ${section}.username too`);
    else if (!password && !allowAnonymous && address && !isLoopback(address)) {
      refuse(
        'address',
        `${risk}, so beyond loopback set ${section}.username and ${section}.password, or ${section}.allowAnonymous: true`,
      );
    }
  };
}
