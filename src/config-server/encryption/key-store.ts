// Reads the RSA keys of the two kinds of file that Java's keytool writes.
import { createHash, createPrivateKey, type KeyObject } from 'node:crypto';
import forge from 'node-forge';

/** Each entry opens with its key's password. Aliases are lower-case. */
type Entries = Map<string, (secret: string) => KeyObject>;

const JKS_MAGIC = 'feedfeed';
const JCEKS_MAGIC = 'cececece';
const JKS_KEY_ENTRY = 1;
const SHA1_SIZE = 20;

/** Returns a function that gives the private key under an alias. Both throw an error that says what is wrong. */
export function readKeyStore(bytes: Buffer, password: string): (alias: string, secret: string) => KeyObject {
  const magic = bytes.toString('hex', 0, 4);
  if (magic === JCEKS_MAGIC) throw new Error('it is a JCEKS file; convert it with keytool -importkeystore');
  const entries = magic === JKS_MAGIC ? readJks(bytes, password) : readPkcs12(bytes, password);
  return (alias, secret) => {
    const key = entries.get(alias.toLowerCase())?.(secret);
    if (key?.asymmetricKeyType === 'rsa') return key;
    throw new Error(`it has no RSA key called ${alias}; its keys are: ${[...entries.keys()].join(', ')}`);
  };
}

/** keytool gives each key of such a file the store's password, whatever -keypass says. */
function readPkcs12(bytes: Buffer, password: string): Entries {
  let store: forge.pkcs12.Pkcs12Pfx;
  try {
    store = forge.pkcs12.pkcs12FromAsn1(forge.asn1.fromDer(bytes.toString('binary')), password);
  } catch {
    throw new Error('the password is wrong, or it is not a PKCS#12 or JKS file');
  }
  const entries: Entries = new Map();
  for (const { key, attributes } of store.safeContents.flatMap(({ safeBags }) => safeBags)) {
    // Java numbers the keys that have no name.
    const [alias = String(entries.size + 1)] = (attributes as { friendlyName?: string[] }).friendlyName ?? [];
    if (key) entries.set(alias.toLowerCase(), () => createPrivateKey(forge.pki.privateKeyToPem(key)));
  }
  return entries;
}

function readJks(bytes: Buffer, password: string): Entries {
  const body = bytes.subarray(0, -SHA1_SIZE);
  if (!sha1(utf16(password), Buffer.from('Mighty Aphrodite'), body).equals(bytes.subarray(-SHA1_SIZE))) {
    throw new Error('the password is wrong, or the file is damaged');
  }
  // After the magic number and the version.
  let at = 8;
  const take = (size: number) => body.subarray(at, (at += size));
  const number = () => take(4).readUInt32BE();
  const text = () => take(take(2).readUInt16BE()).toString();

  const entries: Entries = new Map();
  for (let left = number(); left > 0; left--) {
    const [kind, alias, _date] = [number(), text(), take(8)];
    if (kind === JKS_KEY_ENTRY) {
      const sealed = take(number());
      entries.set(alias.toLowerCase(), (secret) => openJksKey(sealed, secret));
    }
    for (let certificates = kind === JKS_KEY_ENTRY ? number() : 1; certificates > 0; certificates--) {
      text();
      take(number());
    }
  }
  return entries;
}

/** Sun's own scheme: a salt, the key XORed with a chain of SHA-1 digests, and a checksum. */
function openJksKey(sealed: Buffer, secret: string): KeyObject {
  const [, octets] = forge.asn1.fromDer(sealed.toString('binary')).value as forge.asn1.Asn1[];
  const data = Buffer.from(octets?.value as string, 'binary');
  const password = utf16(secret);
  let digest: Buffer = data.subarray(0, SHA1_SIZE);
  const plain = data.subarray(SHA1_SIZE, -SHA1_SIZE).map((byte, index) => {
    if (index % SHA1_SIZE === 0) digest = sha1(password, digest);
    return byte ^ digest.readUInt8(index % SHA1_SIZE);
  });
  if (!sha1(password, plain).equals(data.subarray(-SHA1_SIZE))) throw new Error("the key's secret is wrong");
  return createPrivateKey({ key: Buffer.from(plain), format: 'der', type: 'pkcs8' });
}

function sha1(...parts: Uint8Array[]): Buffer {
  return createHash('sha1').update(Buffer.concat(parts)).digest();
}

function utf16(text: string): Buffer {
  return Buffer.from(text, 'utf16le').swap16();
}
