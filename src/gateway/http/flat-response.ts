import {
  type IncomingMessage,
  type OutgoingHttpHeader,
  type OutgoingHttpHeaders,
  ServerResponse,
  validateHeaderName,
  validateHeaderValue,
} from 'node:http';
import { lowerName } from './header-names.ts';

type Value = number | string | readonly string[];
type GivenHeaders = OutgoingHttpHeaders | OutgoingHttpHeader[];

/**
 * `ctx.res` on HTTP/1. It behaves as any ServerResponse, but keeps its headers in the flat list that
 * `writeHead` takes. Node's own table of them costs a small request a fifth of its time.
 */
export class FlatResponse<Request extends IncomingMessage = IncomingMessage> extends ServerResponse<Request> {
  /** Names, as they were spelt, and values in turn. */
  readonly #fields: Value[] = [];
  /** The same names in lower case. */
  readonly #keys: string[] = [];

  /** `appendHeader`, for a line that a parser has checked and whose name is in lower case. */
  appendLine(name: string, value: string): void {
    if (this.#keys.includes(name)) return void this.appendHeader(name, value);
    this.#keys.push(name);
    this.#fields.push(name, value);
  }

  override setHeader(name: string, value: Value): this {
    // Here and below, Node.js is left to throw its own errors.
    if (this.headersSent) return super.setHeader(name, value);
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    const key = lowerName(name);
    let index = this.#keys.indexOf(key);
    if (index < 0) index = this.#keys.push(key) - 1;
    this.#fields[2 * index] = name;
    this.#fields[2 * index + 1] = value;
    return this;
  }

  override appendHeader(name: string, value: string | readonly string[]): this {
    if (this.headersSent) return super.appendHeader(name, value);
    validateHeaderName(name);
    const index = this.#indexOf(name);
    if (index < 0) return this.setHeader(name, value);
    validateHeaderValue(name, value as string);
    const earlier = this.#fields[2 * index + 1];
    const values = (Array.isArray(earlier) ? earlier : [earlier]) as string[];
    values.push(...[value].flat());
    this.#fields[2 * index + 1] = values;
    return this;
  }

  override removeHeader(name: string): void {
    // It also notes that a header which Node.js would add, such as Date, is unwanted.
    super.removeHeader(name);
    const index = this.#indexOf(name);
    if (index < 0) return;
    this.#keys.splice(index, 1);
    this.#fields.splice(2 * index, 2);
  }

  override getHeader(name: string): OutgoingHttpHeader | undefined {
    const index = this.#indexOf(name);
    return index < 0 ? super.getHeader(name) : (this.#fields[2 * index + 1] as OutgoingHttpHeader);
  }

  override hasHeader(name: string): boolean {
    return this.#indexOf(name) >= 0 || super.hasHeader(name);
  }

  override getHeaderNames(): string[] {
    return this.#keys.slice();
  }

  getRawHeaderNames(): string[] {
    return this.#keys.map((_, index) => this.#fields[2 * index] as string);
  }

  override getHeaders(): OutgoingHttpHeaders {
    const headers = super.getHeaders();
    this.#keys.forEach((key, index) => (headers[key] = this.#fields[2 * index + 1] as OutgoingHttpHeader));
    return headers;
  }

  override writeHead(status: number, reason?: string | GivenHeaders, headers?: GivenHeaders): this {
    if (this.headersSent) return super.writeHead(status);
    const message = typeof reason === 'string' ? reason : undefined;
    const given = typeof reason === 'string' ? headers : (headers ?? reason);
    if (given) this.#take(given);
    // Node.js refuses a UTF-8 file name in a list, and a library may have reached its table past this class.
    if (!this.#keys.includes('content-disposition') && super.getHeaderNames().length === 0)
      return super.writeHead(status, message, this.#fields as OutgoingHttpHeader[]);
    for (let i = 0; i < this.#fields.length; i += 2)
      super.setHeader(this.#fields[i] as string, this.#fields[i + 1] as Value);
    return super.writeHead(status, message);
  }

  /** Node's old name for `writeHead`. */
  writeHeader(status: number, reason?: string | GivenHeaders, headers?: GivenHeaders): this {
    return this.writeHead(status, reason, headers);
  }

  /** Headers given to `writeHead` replace those of the same name, and a list may repeat a name. */
  #take(given: GivenHeaders): void {
    const isFlat = Array.isArray(given) && !Array.isArray(given[0]);
    const list = isFlat ? given : (Array.isArray(given) ? given : Object.entries(given)).flat();
    const taken = new Set<string>();
    for (let i = 0; i < list.length; i += 2) {
      const [name, value] = [list[i] as string, list[i + 1] as string];
      if (!name) continue;
      if (Array.isArray(given) && taken.has(name.toLowerCase())) this.appendHeader(name, value);
      else this.setHeader(name, value);
      taken.add(name.toLowerCase());
    }
  }

  #indexOf(name: string): number {
    return typeof name === 'string' ? this.#keys.indexOf(lowerName(name)) : -1;
  }
}
