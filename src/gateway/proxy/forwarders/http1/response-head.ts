// The syntax of a response's head, and what it says of the body and the connection (RFC 9112).

import { lowerName } from '../../../http/header-names.ts';
import { hasNoBody } from '../answer-rules.ts';

/** The most header lines in one head, as in Node's own client. */
export const MAX_HEADER_LINES = 2000;

const STATUS_LINE = /^HTTP\/1\.[01] [1-9]\d\d(?: [^\r\n]*)?\r\n/;
/** No folded line, no space before the colon, no control character, and CRLF alone ends a line. */
const FIELD_LINES = /(?:[!#$%&'*+.^_`|~\w-]+:[\t\x20-\x7e\x80-\xff]*\r\n)*$/y;
/** Node's parser does not take a tab after these two values for white space, so nor does this one. */
const TAB_AFTER_FRAMING = /\n(?:content-length|transfer-encoding):[^\r]*\t *\r/i;
/** Fifteen digits are always a safe integer. */
const LENGTH = /^0*\d{1,15}$/;
const CLOSE = /(?:^|,)\s*close\s*(?:,|$)/i;
const KEEP_ALIVE = /(?:^|,)\s*keep-alive\s*(?:,|$)/i;
const IDLE_SECONDS = /(?:^|[\s,;])timeout=(\d+)/i;

/** The origin's answer is not valid HTTP/1.1, or can be read in two ways. */
export class InvalidResponse extends Error {
  override name = 'InvalidResponse';
}

export interface ResponseHead {
  status: number;
  /** Lower-case names and their values in turn, hop-by-hop headers included. */
  lines: string[];
  /** The body's length, or what else ends it. */
  framing: number | 'chunks' | 'close';
  /** For how many milliseconds the origin keeps the connection after this answer: 0 if it cannot be reused. */
  keptFor: number;
}

/** `text` is the status line and the header lines, each with its CRLF, in Latin-1. */
export function parseHead(text: string, method: string): ResponseHead {
  if (!STATUS_LINE.test(text)) throw new InvalidResponse('The status line is not that of HTTP/1.1 or 1.0');
  const status = Number(text.slice(9, 12));
  const isOld = text[7] === '0';
  const lines = parseFields(text, text.indexOf('\n') + 1);
  if (text.includes('\t') && TAB_AFTER_FRAMING.test(text))
    throw new InvalidResponse('A tab follows Content-Length or Transfer-Encoding');

  let length: number | undefined;
  let coding: string | undefined;
  let connection = '';
  let keptFor = Infinity;
  for (let i = 0; i < lines.length; i += 2) {
    const value = lines[i + 1] as string;
    switch (lines[i]) {
      case 'content-length':
        if (length !== undefined || !LENGTH.test(value))
          throw new InvalidResponse('Content-Length is repeated, or is not a plain number');
        length = Number(value);
        break;
      case 'transfer-encoding':
        // Some proxies write the line twice over one set of chunks.
        if (coding !== undefined) keptFor = 0;
        coding = value.toLowerCase();
        break;
      case 'connection':
      case 'proxy-connection':
        connection += connection ? `,${value}` : value;
        break;
      case 'keep-alive':
        keptFor = Math.min(keptFor, Number(IDLE_SECONDS.exec(value)?.[1] ?? Infinity) * 1000);
    }
  }
  if (length !== undefined && coding !== undefined)
    throw new InvalidResponse('It has both Content-Length and Transfer-Encoding');
  const namesBody = coding !== undefined || (length ?? 0) > 0;
  if (status < 200 && (namesBody || !staysOpen(connection, isOld)))
    throw new InvalidResponse('An interim answer claims a body, or ends the connection');

  const framing = hasNoBody(status, method) ? 0 : coding === 'chunked' ? 'chunks' : (length ?? 'close');
  // A 204 that names a body may go on to send it, and HTTP/1.0 has no chunks (RFC 9112, section 6.1).
  const isDoubtful = (status === 204 && namesBody) || (isOld && coding !== undefined);
  if (isDoubtful || framing === 'close' || !staysOpen(connection, isOld)) keptFor = 0;
  return { status, lines, framing, keptFor };
}

/** Splits header or trailer lines, from `start` to the end of `text`. */
export function parseFields(text: string, start: number): string[] {
  FIELD_LINES.lastIndex = start;
  if (!FIELD_LINES.test(text)) throw new InvalidResponse('A header line is malformed');
  const lines: string[] = [];
  while (start < text.length) {
    if (lines.length === 2 * MAX_HEADER_LINES)
      throw new InvalidResponse(`It has over ${MAX_HEADER_LINES} header lines`);
    const colon = text.indexOf(':', start);
    const end = text.indexOf('\r', colon);
    let from = colon + 1;
    let to = end;
    // `trim` would also take the byte 0xA0, which may be part of a UTF-8 character.
    while (from < to && text.charCodeAt(from) <= 0x20) from++;
    while (to > from && text.charCodeAt(to - 1) <= 0x20) to--;
    lines.push(lowerName(text.slice(start, colon)), text.slice(from, to));
    start = end + 2;
  }
  return lines;
}

function staysOpen(connection: string, isOld: boolean): boolean {
  return connection === 'keep-alive' || (!CLOSE.test(connection) && (!isOld || KEEP_ALIVE.test(connection)));
}
