import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempFolder } from './files.js';

/**
 * Makes a self-signed certificate with the `openssl` program; it is also its own CA.
 * Resolves to `{ cert, key, certFile, keyFile, fingerprint }`.
 */
export async function makeCertificate(
  t,
  { names = 'DNS:localhost,IP:127.0.0.1', passphrase, days = 2 } = {},
) {
  const folder = await tempFolder(t);
  const certFile = join(folder, 'cert.pem');
  const keyFile = join(folder, 'key.pem');
  await promisify(execFile)('openssl', [
    ...['req', '-x509', '-days', String(days), '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'],
    ...['-subj', '/CN=Gatewright test', '-addext', `subjectAltName=${names}`],
    ...['-out', certFile, '-keyout', keyFile],
    ...(passphrase ? ['-passout', `pass:${passphrase}`] : ['-nodes']),
  ]);
  const [cert, key] = await Promise.all([readFile(certFile, 'utf8'), readFile(keyFile, 'utf8')]);
  return { cert, key, certFile, keyFile, fingerprint: new X509Certificate(cert).fingerprint256 };
}
