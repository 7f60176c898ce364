/** A file's bytes as text to edit, with what it takes to get the same bytes back. */
export interface TextFile {
  text: string;
  /** Bytes that are not UTF-8 are read as one character each. */
  encoding: 'UTF-8' | 'Latin-1';
  /** Every line ends in CRLF, and `text` has LF in its place. In a mixed file each CR stays in the text. */
  crlf: boolean;
}

export function decodeFile(bytes: Uint8Array): TextFile {
  const utf8 = asUtf8(bytes);
  const text = utf8 ?? asLatin1(bytes);
  const crlf = text.includes('\r\n') && !/(?<!\r)\n/.test(text);
  return {
    text: crlf ? text.replaceAll('\r\n', '\n') : text,
    encoding: utf8 === undefined ? 'Latin-1' : 'UTF-8',
    crlf,
  };
}

export function encodeFile({ text, encoding, crlf }: TextFile): Uint8Array<ArrayBuffer> {
  const whole = crlf ? text.replaceAll('\n', '\r\n') : text;
  if (encoding === 'UTF-8') return new TextEncoder().encode(whole);
  const alien = /[^\0-\xff]/u.exec(text);
  if (alien) {
    const line = text.slice(0, alien.index).split('\n').length;
    throw new Error(`This file is not UTF-8, so it cannot hold "${alien[0]}" on line ${line}`);
  }
  return Uint8Array.from(whole, (character) => character.charCodeAt(0));
}

function asUtf8(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** TextDecoder's "latin1" is Windows-1252, which does not give each byte its own number. */
export function asLatin1(bytes: Uint8Array): string {
  const CHUNK = 8192;
  let text = '';
  for (let at = 0; at < bytes.length; at += CHUNK)
    text += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return text;
}
