import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import type { SplitPath } from '../routing/ant-pattern.ts';
import type { RequestPath } from '../routing/request-path.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { RouteTable } from '../routing/route-table.ts';

/** The part of a request's context that decides which guards it meets. */
export interface RoutedRequest {
  route: CompiledRoute | undefined;
  req: { headers: IncomingHttpHeaders };
  upstream: { method: string; path: string; query: string };
  exchange: { path?: RequestPath; forwardedBy?: CompiledRoute; snapshot: { table: RouteTable } };
}

const SEPARATORS = ['/', /[/\\]/];
const MAX_DECODINGS = 3;

/** The path that the routes were tried on. */
export function pathOf({ exchange, upstream }: RoutedRequest): RequestPath {
  return exchange.path ?? exchange.snapshot.table.parse(upstream.path);
}

/**
 * The ways in which an origin might read a path. Origins differ in how often they decode, in whether a
 * backslash separates, and in whether `;` starts parameters.
 */
export function readingsOf(path: RequestPath): SplitPath[] {
  if (!path.lenient) return [path];
  const readings: SplitPath[] = [path];
  for (const text of new Set([path.raw, path.raw.replace(/;[^/]*/g, '')].flatMap(decodings))) {
    for (const separator of text.includes('\\') ? SEPARATORS : ['/']) {
      const pieces = text.split(separator);
      readings.push(toPath(pieces));
      if (text.includes(';')) readings.push(toPath(pieces.map((piece) => piece.replace(/;.*/s, ''))));
    }
  }
  return readings;
}

/** As an origin that minds neither letter case, nor spaces around a segment, nor a trailing slash. */
export function loosen({ segments }: SplitPath): SplitPath {
  return { segments: segments.map((segment) => foldCase(segment).trim()), endsWithSlash: false };
}

/** The pattern that `loosen`ed paths are tried on. A `{name:regex}` keeps its case, which has meaning. */
export function loosenPattern(pattern: string): string {
  return pattern
    .replace(/\{[^/]*\}|[^{]+/g, (part) => (part[0] === '{' ? part : foldCase(part)))
    .replace(/\/+$/, '');
}

/** Through upper case, as Java compares: there `ı` equals `i`. */
function foldCase(text: string): string {
  return text.toUpperCase().toLowerCase();
}

function decodings(raw: string): string[] {
  let text = raw;
  return Array.from({ length: MAX_DECODINGS }, () => (text = unescape(text)));
}

export function toPath(pieces: string[]): SplitPath {
  return { segments: pieces.filter(Boolean), endsWithSlash: pieces.at(-1) === '' };
}
