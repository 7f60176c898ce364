import { HeaderList } from './header-list.ts';
import { isProxyHeader, lowerName } from './header-names.ts';

export type { HeaderMap } from './header-list.ts';

/** Names and values in turn, as they came off the wire. */
type RawHeaders = readonly (string | Buffer)[];

/** RFC 9110, section 7.6.1, and the older names that proxies still meet. */
const HOP_BY_HOP = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

const FOR_THE_GATEWAY = new Set([
  ...HOP_BY_HOP,
  ...['host', 'expect', ':authority', ':method', ':path', ':protocol', ':scheme'],
]);

const NONE: readonly string[] = [];

/** A fresh copy of the client's headers that are meant for the origin. */
export function endToEndHeaders({ rawHeaders }: { rawHeaders: readonly string[] }): HeaderList {
  const headers = without(headersOf(rawHeaders), FOR_THE_GATEWAY);
  // HTTP/2 splits cookies, and HTTP/1.1 allows only one line of them (RFC 9113, section 8.2.3).
  const cookie = headers.get('cookie');
  if (Array.isArray(cookie)) headers.set('cookie', cookie.join('; '));
  return headers;
}

/** The origin's headers that are meant for the client. */
export function originHeaders(all: HeaderList): HeaderList {
  return without(all, HOP_BY_HOP);
}

/** Latin-1 maps each byte to one character, so any encoding passes through unharmed. */
export function headersOf(raw: RawHeaders): HeaderList {
  return new HeaderList(
    raw.map((field, index) => {
      const text = typeof field === 'string' ? field : field.toString('latin1');
      return index % 2 === 0 ? lowerName(text) : text;
    }),
  );
}

function without({ lines }: HeaderList, dropped: ReadonlySet<string>): HeaderList {
  const kept = new HeaderList();
  let connection = '';
  for (let i = 0; i < lines.length; i += 2) {
    const name = lines[i] as string;
    const value = lines[i + 1] as string;
    if (!dropped.has(name)) kept.lines.push(name, value);
    else if (name === 'connection') connection += (connection && ',') + value;
  }
  const named = namedByConnection(connection);
  if (named.length === 0) return kept;
  const unwanted = new Set(named);
  kept.removeWhere((name) => unwanted.has(name));
  return kept;
}

/**
 * The further headers that a Connection header makes hop-by-hop. A proxy in front may pass a client's
 * Connection on, so it cannot name the headers that say who the client is, or those that frame the request.
 */
export function namedByConnection(connection: string): readonly string[] {
  if (connection === '' || connection === 'keep-alive') return NONE;
  return connection
    .split(',')
    .map((token) => token.trim().toLowerCase())
    .filter((name) => !FOR_THE_GATEWAY.has(name) && name !== 'content-length' && !isProxyHeader(name));
}
