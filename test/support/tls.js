import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { promisify } from 'node:util';
import { tempFolder } from './files.js';

/**
 * Makes a self-signed certificate with the `openssl` program; it is also its own CA.
 * Resolves to `{ cert, key, certFile, keyFile, fingerprint }`.
 */
export async function makeCertificate(
  t,
  { name = 'Gatewright test', names = 'DNS:localhost,IP:127.0.0.1', passphrase, days = 2 } = {},
) {
  const folder = await tempFolder(t);
  const certFile = join(folder, 'cert.pem');
  const keyFile = join(folder, 'key.pem');
  await promisify(execFile)('openssl', [
    ...['req', '-x509', '-days', String(days), '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'],
    ...['-subj', `/CN=${name}`, '-addext', `subjectAltName=${names}`],
    ...['-out', certFile, '-keyout', keyFile],
    ...(passphrase ? ['-passout', `pass:${passphrase}`] : ['-nodes']),
  ]);
  const [cert, key] = await Promise.all([readFile(certFile, 'utf8'), readFile(keyFile, 'utf8')]);
  return { cert, key, certFile, keyFile, fingerprint: new X509Certificate(cert).fingerprint256 };
}

/** The certificate that the server at `url` shows. It is checked only if `options` ask for that. */
export async function certificateAt(url, options) {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname, { rejectUnauthorized: false, ...options });
  await once(socket, 'secureConnect');
  const certificate = socket.getPeerCertificate();
  socket.destroy();
  return certificate;
}

/** A GET that takes any certificate. Resolves to `{ status, text, json }`. */
export async function secureRequest(url, options) {
  const sent = https.get(url, { agent: false, rejectUnauthorized: false, ...options });
  const [response] = await once(sent, 'response');
  const body = await text(response);
  return {
    status: response.statusCode,
    text: body,
    json: body.startsWith('{') ? JSON.parse(body) : undefined,
  };
}
