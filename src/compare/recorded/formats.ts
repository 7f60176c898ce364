// One recorded request, from a line of a log or an entry of a HAR file.
import { isIP } from 'node:net';
import { isPlainObject } from '../../runtime/objects.ts';
import type { SentRequest } from '../example.ts';

export interface Recorded extends SentRequest {
  /** The host that the client asked for, if the record has it. It is never connected to. */
  host?: string | undefined;
  /** The client's. */
  address?: string | undefined;
  /** Gatewright's own log names it. */
  route?: string | undefined;
}

const METHOD = /^[A-Z][A-Z-]{2,19}$/;
const WHOLE_URL = /^https?:\/\/(?:[^/?#]*@)?([^/?#]*)/i;
/** The first one only: a Referer or User-Agent that comes later is the client's to choose. */
const REQUEST_LINE = /(?:^|[\s"])([A-Z][A-Z-]{2,19}) (\S+) HTTP\/\d/;
const LISTED = /^(?:([A-Za-z]{3,20})\s+)?((?:\/|https?:\/\/)\S*)$/i;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

export function fromLine(line: string): Recorded | undefined {
  if (line.startsWith('{')) return fromJson(line);
  const [, listedMethod = 'GET', url] = LISTED.exec(line) ?? [];
  if (url) return recorded(listedMethod.toUpperCase(), url);
  const [, method, target] = REQUEST_LINE.exec(line) ?? [];
  // nginx and Apache write odd bytes as \xHH, and Apache and Tomcat put a backslash before a quote.
  const request = recorded(
    method,
    target?.replace(/\\x([\da-f]{2})|\\(["\\])/gi, (_, hex?: string, plain?: string) => {
      const character = plain ?? String.fromCharCode(parseInt(hex ?? '', 16));
      return /[!-~]/.test(character) ? character : `%${hex}`;
    }),
  );
  // `docker compose logs` and `kubectl logs --prefix` put a name before each line.
  if (!request) return line.includes('{"') ? fromJson(line.slice(line.indexOf('{"'))) : undefined;
  // A virtual host may stand before the address.
  return { ...request, address: line.split(' ', 2).find((word) => isIP(word)) };
}

/** The W3C extended format, whose `#Fields:` line names the columns. Tomcat, IIS and CloudFront write it. */
export function fromColumns(line: string, columns: readonly string[]): Recorded | undefined {
  const values = line.match(/"(?:[^"]|"")*"|\S+/g) ?? [];
  const field = (name: string) => {
    const value = values[columns.indexOf(name)]?.replace(/^"(.*)"$/, '$1');
    return value === '-' ? undefined : value;
  };
  const [path, query] = [field('cs-uri-stem'), field('cs-uri-query')];
  const request = recorded(
    field('cs-method'),
    field('cs-uri') ?? (path && query ? `${path}?${query}` : path),
  );
  return request && { ...request, host: request.host ?? field('cs(host)'), address: field('c-ip') };
}

function fromJson(line: string): Recorded | undefined {
  let fields: Record<string, unknown>;
  try {
    fields = JSON.parse(line) as typeof fields;
  } catch {
    return undefined;
  }
  const first = (...names: string[]) =>
    names
      .map((name) => fields[name])
      .find((value): value is string => typeof value === 'string' && value !== '');
  // Docker wraps each line.
  const wrapped = first('log');
  if (wrapped) return fromLine(wrapped.trim());
  // Gatewright's warnings name a method and a path too, and their requests have a line of their own.
  if ('level' in fields && (first('msg') ?? 'request') !== 'request') return undefined;
  const [, lineMethod, lineTarget] = REQUEST_LINE.exec(first('request') ?? '') ?? [];
  const path = lineTarget ?? first('request_uri', 'url', 'uri', 'path');
  const query = first('args', 'query_string', 'query')?.replace(/^\?|^-$/, '');
  const target = path && query && !path.includes('?') ? `${path}?${query}` : path;
  const request = recorded(lineMethod ?? first('method', 'request_method'), target);
  const host = request?.host ?? first('http_host', 'host');
  return request && { ...request, host, address: first('client', 'remote_addr'), route: first('route') };
}

export function fromHarEntry(entry: unknown): Recorded | undefined {
  if (!isPlainObject(entry) || !isPlainObject(entry.request)) return undefined;
  const { method, url, headers, postData } = entry.request;
  const request = recorded(method, url);
  if (!request) return undefined;
  for (const [written, value] of pairsOf(headers)) {
    const name = written.toLowerCase();
    if (!HEADER_NAME.test(name) || /[^\t -~\x80-\xff]/.test(value)) continue;
    const earlier = Object.hasOwn(request.headers, name) ? request.headers[name] : undefined;
    request.headers[name] = earlier ? `${earlier}${name === 'cookie' ? ';' : ','} ${value}` : value;
  }
  if (!isPlainObject(postData)) return request;
  const { text, params, mimeType } = postData;
  if (typeof mimeType === 'string' && /^[ -~]+$/.test(mimeType)) request.headers['content-type'] ??= mimeType;
  return { ...request, body: typeof text === 'string' ? text : String(new URLSearchParams(pairsOf(params))) };
}

function pairsOf(list: unknown): [string, string][] {
  return (Array.isArray(list) ? (list as unknown[]) : [])
    .filter(isPlainObject)
    .flatMap(({ name, value }): [string, string][] =>
      typeof name === 'string' && typeof value === 'string' ? [[name, value]] : [],
    );
}

/** The path stays as it was written, dot segments included. */
function recorded(method: unknown, url: unknown): Recorded | undefined {
  if (typeof method !== 'string' || typeof url !== 'string' || !METHOD.test(method)) return undefined;
  const [start = '', host] = WHOLE_URL.exec(url) ?? [];
  const rest = url.slice(start.length).replace(/#.*/s, '');
  if (!start && !rest.startsWith('/')) return undefined;
  const target = rest.replace(/[^!-~]+/g, (odd) =>
    Buffer.from(odd).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
  return { method, target: target.startsWith('/') ? target : `/${target}`, headers: {}, host };
}
