import { z } from 'zod';
import type { ClientTrust, KeyStoreFile, PemFiles } from '../../runtime/certificate.ts';
import type { Folder } from '../folder.ts';
import { filePath, oneOf, text } from './values.ts';

export function certificateKeys(folder: Folder) {
  return z.object({
    cert: filePath(folder)
      .optional()
      .describe(
        "A PEM file with the certificate and its chain. It is read every second. The health component certificate is DEGRADED while a new file is unusable, and for the last 14 days of the certificate's life, or its last fifth if that is shorter.",
      ),
    key: filePath(folder).optional().describe('A PEM file with the private key.'),
    keyStore: filePath(folder)
      .optional()
      .describe('A PKCS#12 or JKS file, in place of cert and key. Spring: server.ssl.key-store.'),
    keyStorePassword: text.optional().describe("The key store's password."),
    keyAlias: text.optional().describe("Which of the key store's keys to use. The first when left out."),
    passphrase: text.optional().describe('For an encrypted key.'),
    clientCa: filePath(folder)
      .optional()
      .describe(
        "A PEM file of the authorities that sign clients' certificates, up to their roots. It is watched.",
      ),
    clientCrl: filePath(folder)
      .optional()
      .describe(
        'A PEM file with a revocation list of each authority in clientCa. It is watched. A revoked client keeps the connections that it has.',
      ),
    clientAuth: oneOf('need', 'want')
      .optional()
      .describe(
        'need, the default, refuses a connection without a good certificate, for health probes and the console too. With want, only routes with auth look at it. Spring: server.ssl.client-auth.',
      ),
  });
}

export function toCertificateSource<Keys extends z.output<ReturnType<typeof certificateKeys>>>(
  { cert, key, keyStore, ...rest }: Keys,
  context: z.RefinementCtx,
): (PemFiles | KeyStoreFile) & Omit<Keys, 'cert' | 'key' | 'keyStore'> {
  checkClientTrust(rest, context);
  if (cert && key && !keyStore) return { cert, key, ...rest };
  if (keyStore && !cert && !key) return { keyStore, ...rest };
  const missing = `the key "${cert ? 'key' : 'cert'}" is missing`;
  context.addIssue(keyStore ? 'expected either keyStore, or cert and key' : missing);
  return z.NEVER;
}

export function checkClientTrust(
  { clientCa, clientCrl, clientAuth }: ClientTrust,
  context: z.RefinementCtx,
): void {
  if ((clientCrl ?? clientAuth) && !clientCa) context.addIssue('the key "clientCa" is missing');
}
