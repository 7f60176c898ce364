import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type iconv from 'iconv-lite';

/** Stands where bytes were not UTF-8. Harmless in a comment, a flaw in a value. */
export const UNREADABLE = '\uFFFD';

/**
 * Bytes to text with `\n` line ends. UTF-16 and UTF-32 are known by their byte-order mark or their zero
 * bytes. A line that is not UTF-8 is read as `fallback`.
 */
export function decode(bytes: Buffer, fallback: 'utf8' | 'latin1' = 'utf8'): string {
  const wide = wideEncodingOf(bytes);
  const text = wide ? decodeWide(bytes, wide) : decodeNarrow(bytes, fallback);
  // Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
  // eslint-disable-next-line no-control-regex
  return text.replace(/\r{1,2}\n|\r/g, '\n').replace(/^\uFEFF+|\x1A\n?$/gm, '');
}

function wideEncodingOf(bytes: Buffer): iconv.Encoding | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|(?!00)..00)0000/.test(start)) return 'utf-32le';
  if (/^0000(feff|00(?!00))/.test(start)) return 'utf-32be';
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00))/.test(start)) return 'utf-16be';
  return undefined;
}

function decodeWide(bytes: Buffer, encoding: iconv.Encoding): string {
  // Loaded on demand: its tables cost memory, and few files need it.
  const library = createRequire(import.meta.url)('iconv-lite') as typeof iconv;
  return library.decode(bytes, encoding);
}

function decodeNarrow(bytes: Buffer, fallback: 'utf8' | 'latin1'): string {
  if (fallback === 'utf8' || isUtf8(bytes)) return bytes.toString('utf8');
  return bytes
    .toString('latin1')
    .replace(/^\xEF\xBB\xBF/, '')
    .replace(/[^\r\n]+/g, (line) => {
      const lineBytes = Buffer.from(line, 'latin1');
      return isUtf8(lineBytes) ? lineBytes.toString('utf8') : line;
    });
}
