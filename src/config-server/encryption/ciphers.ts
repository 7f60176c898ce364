// Spring Security's text encryptors, byte for byte.
import { isUtf8 } from 'node:buffer';
import { constants, createCipheriv, createDecipheriv, createPublicKey, pbkdf2Sync } from 'node:crypto';
import { privateDecrypt, publicEncrypt, randomBytes, type KeyObject } from 'node:crypto';
import type { EncryptConfig } from '../../config/sections/config-server.ts';

export interface Cipher {
  encrypt(text: string): string;
  /** Throws if this key did not encrypt it. */
  decrypt(encrypted: string): string;
  /** In OpenSSH's form. */
  publicKey?: string;
}

const DEFAULT_SALT = 'deadbeef';
const IV_SIZE = 16;
const TAG_SIZE = 16;
const SECRET_SIZE = 16;
const HEX = /^([\da-f]{2})+$/i;

/** hex(IV, AES-CBC data) */
export function symmetricCipher(passphrase: string, salt = DEFAULT_SALT): Cipher {
  const key = deriveKey(passphrase, Buffer.from(salt, 'hex'));
  return {
    encrypt: (text) => CBC.seal(key, text).toString('hex'),
    decrypt(encrypted) {
      if (!HEX.test(encrypted)) throw new Error('expected hex digits');
      return toText(CBC.open(key, Buffer.from(encrypted, 'hex')));
    },
  };
}

/** base64(length, RSA(secret), IV, AES data). The secret's hex text is the passphrase for AES. */
export function rsaCipher(key: KeyObject, options: EncryptConfig['rsa'] = {}): Cipher {
  const { algorithm, strong, salt = DEFAULT_SALT } = options;
  const padding = algorithm === 'oaep' ? constants.RSA_PKCS1_OAEP_PADDING : constants.RSA_PKCS1_PADDING;
  const mode = strong ? GCM : CBC;
  const saltBytes = Buffer.from(salt, HEX.test(salt) ? 'hex' : 'utf8');
  const aesKey = (secret: Buffer) => deriveKey(secret.toString('hex'), saltBytes);
  return {
    publicKey: toOpenSsh(key),
    encrypt(text) {
      const secret = randomBytes(SECRET_SIZE);
      const wrapped = publicEncrypt({ key, padding }, secret);
      const length = Buffer.of(wrapped.length >> 8, wrapped.length);
      return Buffer.concat([length, wrapped, mode.seal(aesKey(secret), text)]).toString('base64');
    },
    decrypt(encrypted) {
      const bytes = Buffer.from(encrypted, 'base64');
      const end = 2 + bytes.readUInt16BE();
      const wrapped = bytes.subarray(2, end);
      const secret = algorithm === 'oaep' ? privateDecrypt({ key, padding }, wrapped) : unwrap(key, wrapped);
      return toText(mode.open(aesKey(secret), bytes.subarray(end)));
    },
  };
}

/**
 * PKCS#1 v1.5, which Node refuses because telling good padding from bad gives the key's use away. So this
 * never branches on the padding: a bad one yields a random secret, and fails later like any wrong key
 * (RFC 5246, section 7.4.7.1).
 */
function unwrap(key: KeyObject, wrapped: Buffer): Buffer {
  const decoy = randomBytes(SECRET_SIZE);
  const block = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, wrapped);
  const separator = block.length - SECRET_SIZE - 1;
  let faults = block.readUInt8(0) | (block.readUInt8(1) ^ 2) | block.readUInt8(separator);
  for (const byte of block.subarray(2, separator)) faults |= ((byte - 1) >> 8) & 1;
  const keep = ((faults - 1) >> 8) & 0xff;
  return Buffer.from(
    decoy.map((byte, index) => (block.readUInt8(separator + 1 + index) & keep) | (byte & ~keep)),
  );
}

function deriveKey(passphrase: string, salt: Buffer): Buffer {
  return pbkdf2Sync(passphrase, salt, 1024, 32, 'sha1');
}

const CBC = {
  seal(key: Buffer, text: string): Buffer {
    const iv = randomBytes(IV_SIZE);
    const cipher = createCipheriv('aes-256-cbc', key, iv);
    return Buffer.concat([iv, cipher.update(text, 'utf8'), cipher.final()]);
  },
  open(key: Buffer, sealed: Buffer): Buffer {
    const cipher = createDecipheriv('aes-256-cbc', key, sealed.subarray(0, IV_SIZE));
    return Buffer.concat([cipher.update(sealed.subarray(IV_SIZE)), cipher.final()]);
  },
};

const GCM: typeof CBC = {
  seal(key, text) {
    const iv = randomBytes(IV_SIZE);
    const cipher = createCipheriv('aes-256-gcm', key, iv);
    return Buffer.concat([iv, cipher.update(text, 'utf8'), cipher.final(), cipher.getAuthTag()]);
  },
  open(key, sealed) {
    const cipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, IV_SIZE), {
      authTagLength: TAG_SIZE,
    });
    cipher.setAuthTag(sealed.subarray(-TAG_SIZE));
    return Buffer.concat([cipher.update(sealed.subarray(IV_SIZE, -TAG_SIZE)), cipher.final()]);
  },
};

/** With a wrong key, CBC's padding still passes once in 256 times. What comes out then is rarely text. */
function toText(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new Error('expected UTF-8 text');
  return bytes.toString();
}

function toOpenSsh(key: KeyObject): string {
  const { e = '', n = '' } = createPublicKey(key).export({ format: 'jwk' });
  const numbers = [e, n]
    .map((number) => Buffer.from(number, 'base64url'))
    .map((bytes) => (bytes.readUInt8(0) < 0x80 ? bytes : Buffer.concat([Buffer.of(0), bytes])));
  const fields = [Buffer.from('ssh-rsa'), ...numbers].flatMap((field) => {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(field.length);
    return [length, field];
  });
  return `ssh-rsa ${Buffer.concat(fields).toString('base64')} application`;
}
