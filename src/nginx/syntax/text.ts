// nginx reads bytes. The parser holds them as Latin-1 strings, one character a byte, so that no
// encoding is ever assumed. Names ending in `raw` or `source` are such strings.

const NON_ASCII = /[\u0080-\uffff]/;
const BARE_WORD = /^(?!#)(?:[^\s\p{Cc}"';{}\\]|\\[.\-+*?()[\]/dwsb])*[^\s\p{Cc}"';{}\\$]$/u;
const UNESCAPED: Record<string, string> = { t: '\t', r: '\r', n: '\n' };
const ESCAPED: Record<string, string> = { '\t': 't', '\r': 'r', '\n': 'n' };

export function decode(raw: string): string {
  return NON_ASCII.test(raw) ? Buffer.from(raw, 'latin1').toString() : raw;
}

export function encode(text: string): string {
  return NON_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

/** The value that nginx takes from a word. */
export function unquote(raw: string): string {
  const inner = raw.startsWith('"') || raw.startsWith("'") ? raw.slice(1, -1) : raw;
  if (!inner.includes('\\')) return inner;
  return inner.replace(/\\(["'\\trn])/g, (_, escaped: string) => UNESCAPED[escaped] ?? escaped);
}

/** One word, on one line, that nginx reads as exactly this value. A `$` in it stays live. */
export function quote(value: string): string {
  if (BARE_WORD.test(value)) return value;
  // A backslash that starts no escape stands for itself, which keeps regular expressions readable.
  const special = /["\t\r\n]|\\(?=["'\\trn\t\r\n]|$)/g;
  return `"${value.replace(special, (found) => `\\${ESCAPED[found] ?? found}`)}"`;
}

export function countLineBreaks(source: string): number {
  let count = 0;
  for (let at = source.indexOf('\n'); at !== -1; at = source.indexOf('\n', at + 1)) count++;
  return count;
}
