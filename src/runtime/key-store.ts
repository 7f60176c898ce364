// Reads the two kinds of file that Java's keytool writes: PKCS#12 and JKS.
import { createHash, createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import forge from 'node-forge';

export interface KeyEntry {
  key: KeyObject;
  /** In PEM form, the key's own certificate first. */
  chain: string[];
}

/** Each entry opens with its key's password. Aliases are lower-case. */
type Entries = Map<string, (secret: string) => KeyEntry>;

const JKS_MAGIC = 'feedfeed';
const JCEKS_MAGIC = 'cececece';
const JKS_KEY_ENTRY = 1;
const JKS_DATE_SIZE = 8;
const SHA1_SIZE = 20;

/**
 * Returns a function that gives the entry under an alias, or the first one. Both throw an error that says
 * what is wrong.
 */
export function readKeyStore(
  bytes: Buffer,
  password: string,
): (alias: string | undefined, secret: string) => KeyEntry {
  const magic = bytes.toString('hex', 0, 4);
  if (magic === JCEKS_MAGIC) throw new Error('it is a JCEKS file; convert it with keytool -importkeystore');
  const entries = magic === JKS_MAGIC ? readJks(bytes, password) : readPkcs12(bytes, password);
  const aliases = [...entries.keys()];
  return (alias = aliases[0], secret) => {
    const open = entries.get(alias?.toLowerCase() ?? '');
    if (open) return open(secret);
    if (aliases.length === 0) throw new Error('it holds no private key');
    throw new Error(`it has no key called ${alias}; its keys are: ${aliases.join(', ')}`);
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
  const bags = store.safeContents.flatMap(({ safeBags }) => safeBags);
  const isCertificate = ({ type }: forge.pkcs12.Bag) => type === forge.pki.oids.certBag;
  // forge decodes only what is RSA, and leaves the rest in `asn1`.
  const certificates = bags
    .filter(isCertificate)
    .map(({ cert, asn1 }) => new X509Certificate(derOf(cert ? forge.pki.certificateToAsn1(cert) : asn1)));
  const entries: Entries = new Map();
  for (const { key: rsa, asn1, attributes } of bags.filter((bag) => !isCertificate(bag))) {
    // Java numbers the keys that have no name.
    const [alias = String(entries.size + 1)] = (attributes as { friendlyName?: string[] }).friendlyName ?? [];
    entries.set(alias.toLowerCase(), () => {
      const key = rsa ? createPrivateKey(forge.pki.privateKeyToPem(rsa)) : keyOf(derOf(asn1));
      return { key, chain: chainOf(key, certificates).map(String) };
    });
  }
  return entries;
}

/** A PKCS#12 file keeps the certificates of all its keys in one heap. */
function chainOf(key: KeyObject, certificates: X509Certificate[]): X509Certificate[] {
  const chain = certificates.filter((each) => each.checkPrivateKey(key)).slice(0, 1);
  // The loop also meets what it appends.
  for (const link of chain) {
    const issuer = certificates.find((each) => !chain.includes(each) && link.verify(each.publicKey));
    if (issuer) chain.push(issuer);
  }
  return chain;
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
    const [kind, alias] = [number(), text()];
    take(JKS_DATE_SIZE);
    const sealed = kind === JKS_KEY_ENTRY ? take(number()) : undefined;
    const chain = Array.from({ length: sealed ? number() : 1 }, () => {
      text(); // Its type, which is always X.509.
      return take(number());
    });
    if (!sealed) continue;
    entries.set(alias.toLowerCase(), (secret) => ({
      key: openJksKey(sealed, secret),
      chain: chain.map((der) => String(new X509Certificate(der))),
    }));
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
  return keyOf(Buffer.from(plain));
}

function keyOf(der: Buffer): KeyObject {
  return createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
}

function derOf(asn1: forge.asn1.Asn1): Buffer {
  return Buffer.from(forge.asn1.toDer(asn1).getBytes(), 'binary');
}

function sha1(...parts: Uint8Array[]): Buffer {
  return createHash('sha1').update(Buffer.concat(parts)).digest();
}

function utf16(text: string): Buffer {
  return Buffer.from(text, 'utf16le').swap16();
}
