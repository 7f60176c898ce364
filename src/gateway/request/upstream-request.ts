import type { IncomingMessage } from 'node:http';
import { HeaderList, type HeaderValue } from '../http/header-list.ts';
import { plainName } from '../http/header-names.ts';
import { endToEndHeaders, type HeaderMap } from '../http/headers.ts';
import { splitTarget } from '../routing/request-path.ts';
import type { UpstreamRequest } from './context.ts';

/** `ctx.upstream`: the request about to be sent. */
export class PendingRequest implements UpstreamRequest {
  path: string;
  /** The query with its `?`, kept whole so that a bare `?` survives. */
  search: string;
  body: UpstreamRequest['body'];
  stickyKey: string | undefined;
  /** The headers, until somebody asks for them as a map. From then on, `#map` has them. */
  readonly #list: HeaderList;
  #map: HeaderMap | undefined;
  #method: string;
  #serviceId: string | undefined;
  #url: string | undefined;
  #setByFilters: Set<string> | undefined;
  #headerView: HeaderMap | undefined;
  /** The client's headers with names such as `x_user`. Most requests have none. */
  #oddNames: string[] | undefined;

  constructor(req: IncomingMessage) {
    const [path, search] = splitTarget(req.url ?? '/');
    this.#method = req.method ?? 'GET';
    this.path = path;
    this.search = search;
    const { lines } = (this.#list = endToEndHeaders(req));
    for (let i = 0; i < lines.length; i += 2) {
      const name = lines[i] as string;
      if (plainName(name) !== name) (this.#oddNames ??= []).push(name);
    }
  }

  /** For built-in filters, which keep names in lower case. */
  getHeader(name: string): HeaderValue {
    return this.#map ? this.#map[name] : this.#list.get(name);
  }

  /** With `undefined`, it removes the header. */
  setHeader(name: string, value: HeaderValue): void {
    if (!this.#map) this.#list.set(name, value);
    else if (value === undefined) delete this.#map[name];
    else this.#map[name] = value;
  }

  /** The headers themselves. A map is dear to make, so what runs for every request uses `getHeader`. */
  get headerMap(): HeaderMap {
    return (this.#map ??= this.#list.toMap());
  }

  /** The headers as they stand, to be sent. */
  get headerList(): HeaderList {
    return this.#map ? HeaderList.from(this.#map) : this.#list;
  }

  get method(): string {
    return this.#method;
  }

  /** In upper case, so that the guards and the forwarders read a filter's `delete` alike. */
  set method(method: string) {
    this.#method = method.toUpperCase();
  }

  get serviceId(): string | undefined {
    return this.#serviceId;
  }

  set serviceId(serviceId: string | undefined) {
    this.#serviceId = serviceId?.toLowerCase();
    if (serviceId) this.#url = undefined;
  }

  get url(): string | undefined {
    return this.#url;
  }

  set url(url: string | undefined) {
    this.#url = url;
    if (url) this.#serviceId = undefined;
  }

  get query(): string {
    return this.search.slice(1);
  }

  set query(query: string) {
    this.search = query ? `?${query}` : '';
  }

  /** Ignores case, so a filter's `X-User` replaces a client's `x-user` instead of joining it. */
  get headers(): HeaderMap {
    return (this.#headerView ??= new Proxy(this.headerMap, {
      get: (map, name) => map[lowerCase(name)],
      has: (map, name) => lowerCase(name) in map,
      deleteProperty: (map, name) => delete map[lowerCase(name)],
      set: (map, name, value: string | string[] | number | undefined | null) => {
        if (value === undefined || value === null) return delete map[lowerCase(name)];
        map[lowerCase(name)] = Array.isArray(value) ? value.map(String) : String(value);
        (this.#setByFilters ??= new Set()).add(lowerCase(name));
        return true;
      },
    }));
  }

  set headers(headers: HeaderMap) {
    const view = this.headers;
    const wanted = { ...headers };
    for (const name of Object.keys(view)) if (!(name in wanted)) delete view[name];
    // Copying the client's headers over does not make them the filter's own.
    for (const [name, value] of Object.entries(wanted)) if (view[name] !== value) view[name] = value;
  }

  isSetByFilter(name: string): boolean {
    return this.#setByFilters?.has(name) ?? false;
  }

  /** Drops what the client sent under these names, in any spelling, and keeps what a filter set. */
  dropClientHeaders(names: readonly string[]): void {
    for (const name of names) this.#dropClientHeader(plainName(name));
    if (!this.#oddNames) return;
    const plainNames = names.map(plainName);
    // A client may send thousands of such names, and a map finds each at once.
    const { headerMap } = this;
    for (const name of this.#oddNames) {
      if (plainNames.includes(plainName(name)) && !this.#setByFilters?.has(name)) delete headerMap[name];
    }
  }

  #dropClientHeader(name: string): void {
    if (this.getHeader(name) !== undefined && !this.#setByFilters?.has(name)) this.setHeader(name, undefined);
  }
}

function lowerCase(name: string | symbol): string {
  return String(name).toLowerCase();
}
