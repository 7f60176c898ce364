import type { Readable } from 'node:stream';
import { parse, YAMLParseError } from 'yaml';
import type { FeatureHost } from '../../gateway/plugins/feature.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { readCapped, TooLargeError } from '../../runtime/read-capped.ts';
import { isObject, type Json } from './document.ts';
import type { Source } from './sources.ts';

const MAX_SIZE = 8 * 1024 * 1024;
/** YAML is parsed far more slowly, and on the event loop. */
const MAX_YAML_SIZE = 1024 * 1024;
const MAX_GROUPS = 20;
const JSON_VERSION = /"(?:openapi|swagger)"\s*:/;
const YAML_VERSION = /^["']?(?:openapi|swagger)["']?:/m;
/** For all the calls to one source. */
const TIMEOUT = 20_000;

/** A source's documents, by the name of their group. Most have one, without a name. */
export type Documents = Map<string, Json>;

/** Tries `paths` in turn. Rejects with an HttpError that a reader of the page may see. */
export async function findDocuments(host: FeatureHost, source: Source, paths: string[]): Promise<Documents> {
  const signal = AbortSignal.timeout(TIMEOUT);
  let refusal = '';
  let firstFault = '';

  async function read(path: string): Promise<unknown> {
    const { status, body } = await host.service(source.serviceId).request<Readable>({
      path,
      instance: source.origin,
      responseType: 'stream',
      accepts: 'all',
      retryable: false,
      signal,
    });
    if (status === 200) {
      const { value, fault } = parsed(await readCapped(body, MAX_SIZE));
      if (fault) firstFault ||= `The document of ${source.name} at ${path} ${fault}`;
      return value;
    }
    body.on('error', () => {}).destroy();
    // A second failure is not risked, as failures count against the breaker that real requests share.
    if (status >= 500)
      throw new HttpError(502, `${source.name} answered ${status} when asked for its document`);
    if (status === 401 || status === 403) refusal ||= `; it answered ${status} at ${path}`;
    return undefined;
  }

  try {
    for (const path of paths) {
      const found = await read(path);
      if (isDocument(found)) return new Map([['', found]]);
      const documents: Documents = new Map();
      for (const { name, location } of groupsIn(found)) {
        const document = await read(path.slice(0, path.lastIndexOf('/')) + location);
        if (isDocument(document)) documents.set(name, document);
      }
      if (documents.size > 0) return documents;
    }
  } catch (error) {
    if (error instanceof HttpError) throw error;
    // The cause may name an inner address, so it goes only to the log.
    const what =
      error instanceof TooLargeError ? `has a document of over ${MAX_SIZE / 2 ** 20} MiB` : 'does not answer';
    throw Object.assign(new HttpError(502, `${source.name} ${what}`), { cause: error });
  }
  if (firstFault) throw new HttpError(502, firstFault);
  throw new HttpError(
    404,
    `${source.name} has no OpenAPI or Swagger 2 document at the paths that were tried${refusal}`,
  );
}

/** Only text that is meant as a document has a `fault`: many services answer any path with a page. */
function parsed(bytes: Buffer): { value?: unknown; fault?: string } {
  const text = new TextDecoder().decode(bytes);
  const isJson = /^\s*[[{]/.test(text);
  const isMeant = (isJson ? JSON_VERSION : YAML_VERSION).test(text);
  if (!isJson && !isMeant) return {};
  if (!isJson && text.length > MAX_YAML_SIZE)
    return { fault: `is YAML of over ${MAX_YAML_SIZE / 2 ** 20} MiB; serve it as JSON` };
  try {
    const value: unknown = isJson ? JSON.parse(text) : parse(text, { logLevel: 'error', merge: true });
    const version = isObject(value) && (value.openapi ?? value.swagger ?? value.swaggerVersion);
    return version && !isDocument(value) ? { fault: 'is neither OpenAPI 3 nor Swagger 2' } : { value };
  } catch (error) {
    if (!isMeant) return {};
    // The parsers' own messages quote the text, which may name what no route reaches.
    const line = error instanceof YAMLParseError && error.linePos?.[0].line;
    return { fault: `is not valid ${isJson ? 'JSON' : 'YAML'}${line ? `, at line ${line}` : ''}` };
  }
}

function isDocument(value: unknown): value is Json {
  return isObject(value) && (/^3\./.test(String(value.openapi)) || /^2(?:\.0)?$/.test(String(value.swagger)));
}

/** Springfox lists its groups. Only paths on the service itself are followed. */
function groupsIn(value: unknown): { name: string; location: string }[] {
  return (Array.isArray(value) ? value.slice(0, MAX_GROUPS) : [])
    .filter(isObject)
    .flatMap(({ name, url, location = url }) =>
      typeof name === 'string' && typeof location === 'string' && /^\/(?!\/)/.test(location)
        ? { name, location: location.replace(/[^!-~]+/g, encodeURI) }
        : [],
    );
}
