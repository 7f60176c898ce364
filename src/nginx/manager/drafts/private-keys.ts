// Private keys are taken out of a group's files as they arrive, and put back only on the way to a node.
// So no view, diff or error message can show one.
import type { Sealer } from '../store/sealer.ts';

/** The text between the lines of each PEM private key, by the id in its placeholder. */
export type WithheldKeys = Record<string, string>;

/** The body may have headers, be commented out, be quoted with `\n` in a directive, or be cut off. */
const KEY_BODY = /(?<=-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY-----)(?:[\w+/=\s\\:,#]|-(?!----)){1,20000}/g;
const KEY_MATERIAL = /[A-Za-z0-9+/]{32}/;
const PLACEHOLDER = /gatewright-withheld-([0-9a-f]{32})/;

/** Latin-1 maps each byte to one character and back. */
function replaceBodies(file: Buffer, replace: (body: string) => string): Buffer {
  if (!file.includes('PRIVATE KEY-----')) return file;
  return Buffer.from(file.toString('latin1').replace(KEY_BODY, replace), 'latin1');
}

/** Moves the keys in `file` to `keys`. Each line keeps its number. */
export function withholdKeys(file: Buffer, keys: WithheldKeys, sealer: Sealer): Buffer {
  return replaceBodies(file, (body) => {
    if (!KEY_MATERIAL.test(body.replace(PLACEHOLDER, ''))) return body;
    const id = sealer.digest(body);
    keys[id] = body;
    const blanks = body.replace(/[^\s#]+/g, (_word, at) => (at === body.search(/[^\s#]/) ? '*' : ''));
    return blanks.replace('*', `gatewright-withheld-${id}`);
  });
}

export function restoreKeys(file: Buffer, keys: WithheldKeys): Buffer {
  return replaceBodies(file, (body) => keys[PLACEHOLDER.exec(body)?.[1] ?? ''] ?? body);
}

/** The ids in the file's placeholders. */
export function withheldIn(file: Buffer): string[] {
  if (!file.includes('gatewright-withheld-')) return [];
  return [...file.toString('latin1').matchAll(new RegExp(PLACEHOLDER, 'g'))].map(([, id = '']) => id);
}
