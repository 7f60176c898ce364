/** One part of a key: a name, or a list index. */
export type Segment = string | number;

/** `a.b[0][x.y]` has the segments a, b, 0 and x.y. */
export function parseKey(key: string): Segment[] {
  if (!key.includes('[')) return key.split('.');
  return Array.from(key.matchAll(/\[([^[\]]*)\]|[^.[]+|\[/g), ([whole, bracketed]) => {
    if (bracketed === undefined) return whole;
    return /^(0|[1-9]\d{0,8})$/.test(bracketed) ? Number(bracketed) : bracketed;
  });
}

export function formatKey(path: readonly Segment[]): string {
  return path.reduce<string>(
    (key, segment) =>
      joinKey(key, typeof segment === 'number' || segment.includes('.') ? `[${segment}]` : segment),
    '',
  );
}

/** A key that is safe to print. In `{ password:hunter2 }` the value is part of the key. */
export function shownKey(key: string): string {
  return key.replace(/([:=：]).+$/s, '$1…').replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, '?');
}

export function joinKey(parent: string, child: string): string {
  return parent === '' || child.startsWith('[') ? parent + child : `${parent}.${child}`;
}

/** The form in which `stripPrefix`, `strip-prefix` and `STRIP_PREFIX` are equal. */
export function relax(name: Segment): string {
  return String(name).replace(/[-_]/g, '').toLowerCase();
}
