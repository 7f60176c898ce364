import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const CACHE = fileURLToPath(new URL('../../../node_modules/.cache/typescript/', import.meta.url));

/** Writes a file into the cache, and returns whether it could. A checkout that is read-only is only slower. */
export function keep(name, text) {
  // It gets its name last, as other processes may be reading.
  const draft = `${CACHE}${name}.${randomUUID()}`;
  try {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(draft, text);
    renameSync(draft, CACHE + name);
    return true;
  } catch {
    return false;
  }
}

/** V8 takes compiled code only from its own version. */
export function codeCacheOf(bundle) {
  return `${bundle}.${process.version}.v8`;
}
