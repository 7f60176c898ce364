import type { LRUCache } from 'lru-cache';

/** Loads a value once for all who ask, even at the same time. A failure is not kept. */
export function remember<T>(
  cache: LRUCache<string, Promise<T>>,
  key: string,
  load: () => Promise<T>,
  sizeOf: (value: T) => number,
): Promise<T> {
  const known = cache.get(key);
  if (known) return known;
  const loading = load();
  cache.set(key, loading, { size: 1 });
  // The cache may have been cleared meanwhile, because what is loading had gone stale.
  const isWanted = () => cache.peek(key) === loading;
  loading.then(
    (value) => isWanted() && cache.set(key, Promise.resolve(value), { size: key.length + sizeOf(value) }),
    () => isWanted() && cache.delete(key),
  );
  return loading;
}
