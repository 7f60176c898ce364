import { navigate, useSearch } from 'wouter/use-browser-location';

export type Query = Record<string, string | number | boolean | undefined>;

/** A template tag that encodes each value: path`/services/${name}`. */
export function path(texts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: texts }, ...values.map(encodeURIComponent));
}

/** Leaves out what is empty. */
export function withQuery(base: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const search = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return search ? `${base}?${search}` : base;
}

/** State kept in the address's query, so that a link brings it back. Any change leads to the first page. */
export function useUrlState(key: string): [string, (value: string) => void] {
  // wouter's useSearchParams decodes twice, which changes a value that has a % in it.
  const params = new URLSearchParams(useSearch());
  function set(value: string) {
    const query = Object.fromEntries(new URLSearchParams(location.search));
    navigate(withQuery(location.pathname, { ...query, page: '', [key]: value }), { replace: true });
  }
  return [params.get(key) ?? '', set];
}
