import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { InputError } from '../api/errors.ts';
import type { Certificate } from '../api-types.ts';

const DAY = 86_400_000;
const WARNING_DAYS = 30;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

export interface KeyPair {
  /** PEM, the server's own certificate first. */
  chain: string;
  /** PEM. */
  key: string;
}

/** Checks an upload, and returns it as plain PEM. A key pasted among the certificates is left out of the chain. */
export function readKeyPair(upload: {
  certificate: string;
  key: string;
  passphrase?: string | undefined;
}): KeyPair {
  const chain = readChain(tidy(upload.certificate));
  const key = readKey(tidy(upload.key), upload.passphrase);
  const position = chain.findIndex((certificate) => certificate.checkPrivateKey(key));
  if (position < 0) refuse('key', 'it does not belong to this certificate');
  if (position > 0) refuse('certificate', "the server's own certificate must come first, before its issuers");
  return {
    chain: chain.map((certificate) => certificate.toString()).join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

/** Pasted PEM comes indented, or with any line ending. */
function tidy(pem: string): string {
  return pem
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .join('\n');
}

function readChain(text: string): X509Certificate[] {
  const blocks = text.match(CERTIFICATE) ?? [];
  if (blocks.length === 0)
    refuse('certificate', 'expected PEM, which starts with -----BEGIN CERTIFICATE-----');
  if (blocks.length < text.split('BEGIN CERTIFICATE-').length - 1)
    refuse('certificate', 'the chain is cut off');
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      return refuse('certificate', `certificate ${index + 1} of the chain is damaged`);
    }
  });
}

function readKey(key: string, passphrase = ''): KeyObject {
  try {
    return createPrivateKey({ key, passphrase });
  } catch {
    return key.includes('ENCRYPTED')
      ? refuse('passphrase', 'the key is encrypted, and this is missing or wrong')
      : refuse('key', 'expected a private key in PEM');
  }
}

function refuse(field: string, message: string): never {
  throw new InputError([{ field, message }]);
}

export function describeChain(chain: string, now = Date.now()) {
  const {
    subject = '',
    issuer = '',
    subjectAltName = '',
    fingerprint256,
    validFrom,
    validTo,
  } = new X509Certificate(chain);
  const [from, to] = [new Date(validFrom), new Date(validTo)];
  return {
    subject: subject.replaceAll('\n', ', '),
    issuer: issuer.replaceAll('\n', ', '),
    names: subjectAltName.split(', ').flatMap((entry) => /^(?:DNS|IP Address):(.+)$/.exec(entry)?.[1] ?? []),
    fingerprint: fingerprint256,
    validFrom: from.toISOString(),
    validTo: to.toISOString(),
    ...validity(from, to, now),
  };
}

function validity(from: Date, to: Date, now: number): Pick<Certificate, 'state' | 'warning'> {
  const day = (date: Date) => date.toISOString().slice(0, 10);
  const left = to.getTime() - now;
  if (left < 0) return { state: 'expired', warning: `The certificate expired on ${day(to)}` };
  if (from.getTime() > now) {
    return { state: 'not-yet-valid', warning: `The certificate is not valid before ${day(from)}` };
  }
  if (left < WARNING_DAYS * DAY)
    return { state: 'expiring', warning: `The certificate expires on ${day(to)}` };
  return { state: 'valid', warning: null };
}
