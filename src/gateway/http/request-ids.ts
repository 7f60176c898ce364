import { randomBytes } from 'node:crypto';

const IDS_AT_ONCE = 256;
const LENGTH = 36;
const DASHES = [8, 13, 18, 23];
const DASH = '-'.charCodeAt(0);
const VERSION = '4'.charCodeAt(0);
const VARIANTS = '89ab';

let ids = '';
let next = 0;

/**
 * A random UUID. `randomUUID` joins each from twenty pieces, which V8 then has to copy together when the
 * header is checked. These are cut from one flat text.
 */
export function newRequestId(): string {
  if (next === ids.length) {
    ids = manyIds();
    next = 0;
  }
  return ids.slice(next, (next += LENGTH));
}

function manyIds(): string {
  const digits = randomBytes((IDS_AT_ONCE * LENGTH) / 2).toString('hex');
  const text = Buffer.from(digits, 'latin1');
  for (let at = 0; at < text.length; at += LENGTH) {
    for (const place of DASHES) text[at + place] = DASH;
    text[at + 14] = VERSION;
    text[at + 19] = VARIANTS.charCodeAt(parseInt(digits.charAt(at + 19), 16) % VARIANTS.length);
  }
  return text.toString('latin1');
}
