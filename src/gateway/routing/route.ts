import type { RouteConfig, RoutingConfig } from '../../config/model.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { deepFreeze } from '../../runtime/objects.ts';
import { weightedTurns } from '../../upstream/rules.ts';
import { FORWARD, joinPaths, joinQuery, splitUrl } from '../http/url-target.ts';
import { AntPattern, firstStar, type SplitPath } from './ant-pattern.ts';
import { meetsConditions, type RequestFacts } from './conditions.ts';
import { hostVariables } from './further-conditions.ts';
import { pathRewriter, type Variables } from './path-steps.ts';
import { cutParameters, mergeSlashes, RequestPath, splitTarget } from './request-path.ts';
import { afterLeadingHost, matchesButForSlash, variantsOf } from './spellings.ts';

/** The route that a request matched. */
export interface Route {
  readonly id: string;
  /** Its pattern, without the global prefix. */
  readonly path: string;
  /** Lower-case. Absent on url routes and splits. */
  readonly serviceId?: string;
  readonly url?: string;
  /** Its `metadata` in the configuration. */
  readonly metadata: Readonly<Record<string, unknown>>;
}

/** A path once its route's prefixes are dealt with. */
export interface StrippedPath {
  /** What goes upstream. */
  path: string;
  /** The global prefix, and the route's own if that is stripped: the value of X-Forwarded-Prefix. */
  prefix: string;
  /** The start of `prefix` that stayed in `path`, when the global prefix is not stripped. */
  kept: string;
  /** Whether the route's `rewrite` matched. What it does not match goes on as it came. */
  isRewritten: boolean;
}

const takeTurn = weightedTurns();
const UNTIDY = /[;%]|\/\//;

/** A route, with everything worked out that does not depend on the request. */
export class CompiledRoute implements Route {
  readonly id: string;
  readonly path: string;
  readonly serviceId: string | undefined;
  readonly url: string | undefined;
  readonly metadata: Route['metadata'];
  readonly config: RouteConfig;
  /** Whether it comes from the registry instead of the file. */
  readonly automatic: boolean;
  /** With the global prefix. */
  readonly pattern: AntPattern;
  /** The part of `path` that is stripped: up to the character before its first `*`, as in Zuul. */
  readonly ownPrefix: string;
  /** The path of its URL or its location, which goes in front of the request's. */
  readonly basePath: string;
  /** Dropped from the client's request and the origin's response. */
  readonly droppedHeaders: readonly string[];
  /** Takes the place of `droppedHeaders` for an nginx group. Absent if the file has its own list. */
  readonly droppedForSites: readonly string[] | undefined;
  readonly #routing: RoutingConfig;
  readonly #globalSegments: number;
  readonly #ownSegments: number;
  readonly #ownCharacters: number;
  readonly #rewrite: { from: RegExp; to: string } | undefined;
  readonly #steps: ReturnType<typeof pathRewriter> | undefined;
  /** Where its steps can name the host's variables: those of the request that each path came with. */
  readonly #hosts: WeakMap<RequestPath, Variables> | undefined;

  constructor(config: RouteConfig, routing: RoutingConfig, automatic = false) {
    this.id = config.id;
    this.path = config.path;
    this.serviceId = config.serviceId;
    this.url = config.url;
    this.metadata = deepFreeze(config.metadata ?? {});
    this.basePath = config.url ? splitUrl(config.url).basePath : encodePath(config.location?.path ?? '');
    this.config = config;
    this.automatic = automatic;
    this.pattern = compilePattern(routing.prefix + config.path, `route "${config.id}"`);
    this.droppedHeaders = droppedHeaders(routing, config.sensitiveHeaders);
    const hasOwnList = config.sensitiveHeaders !== undefined || routing.hasOwnSensitiveHeaders;
    const mayBeGroup = (config.split ?? [config]).some(({ serviceId }) => serviceId?.startsWith('cluster-'));
    this.droppedForSites = mayBeGroup && !hasOwnList ? droppedHeaders(routing, []) : undefined;
    this.#routing = routing;
    const { rewrite } = config;
    if (Array.isArray(rewrite)) this.#steps = pathRewriter(rewrite, this.pattern.text);
    else this.#rewrite = rewrite && { from: new RegExp(rewrite.from), to: rewrite.to };
    if (this.#steps && config.match?.all?.some(({ host }) => host?.includes('(?<')))
      this.#hosts = new WeakMap();

    const end = config.stripPrefix ? firstStar(config.path) - 1 : 0;
    this.ownPrefix = config.path.slice(0, Math.max(end, 0));
    const wholeEnd = config.path[end] === '/' ? end : Math.max(this.ownPrefix.lastIndexOf('/'), 0);
    this.#globalSegments = countSegments(routing.prefix);
    this.#ownSegments = countSegments(this.ownPrefix.slice(0, wholeEnd));
    this.#ownCharacters = this.ownPrefix.length - wholeEnd;
  }

  matches(path: RequestPath, request: RequestFacts): boolean {
    const { match, trailingSlash } = this.config;
    const fits = trailingSlash ? matchesButForSlash(this.pattern, path) : this.pattern.matches(path);
    if (!fits || !match) return fits;
    this.#hosts?.set(path, hostVariables(match.all ?? [], request.headers));
    return meetsConditions(match, request);
  }

  /** The service for the next request, which differs from one to the next in a split. */
  nextServiceId(): string | undefined {
    const { split } = this.config;
    return split ? takeTurn(split, ({ weight }) => weight)?.serviceId : this.serviceId;
  }

  /** Cuts by position in the raw path, so that the rest goes on byte for byte. */
  strip(path: RequestPath): StrippedPath {
    const globalEnd = path.offsetAfter(this.#globalSegments);
    const end = path.offsetAfter(this.#globalSegments + this.#ownSegments, this.#ownCharacters);
    const kept = this.#routing.stripPrefix ? '' : path.raw.slice(0, globalEnd);
    const rest = kept + path.raw.slice(end);
    const isRewritten = this.#rewrite?.from.test(rest || '/') ?? false;
    const stripped = { path: rest, prefix: forwardedPrefix(path.raw.slice(0, end)), kept, isRewritten };
    if (this.#rewrite) stripped.path = (rest || '/').replace(this.#rewrite.from, this.#rewrite.to);
    if (this.#steps) {
      stripped.path = checked(this.#steps(rest || '/', path, this.#hosts?.get(path)));
      stripped.isRewritten = stripped.path !== (rest || '/');
      if (stripped.path === '/') stripped.prefix += forwardedPrefix(rest.replace(/\/$/, ''));
      else if (rest.endsWith(stripped.path))
        stripped.prefix += forwardedPrefix(rest.slice(0, -stripped.path.length));
    }
    // A cut inside a segment, or a rewrite, can leave a dot segment that the client's path did not have.
    if (this.#rewrite || this.#ownCharacters) stripped.path = checked(stripped.path);
    return stripped;
  }

  /** The path and query that it asks its target for. */
  targetOf(path: RequestPath, search = ''): string {
    const joined = joinPaths(this.basePath, this.strip(path).path);
    const isForward = this.url?.startsWith(FORWARD);
    return joinQuery(isForward ? this.#routing.contextPath + mergeSlashes(joined) : joined, search);
  }

  /** The paths that a request could stand for, as clients would write them. */
  variants(path: RequestPath): SplitPath[] {
    if (!path.isUnusual && !path.raw.includes('//')) return [path];
    const alias = this.#aliasOf(path);
    if (alias === undefined) return variantsOf(path);
    const { prefix, kept } = this.strip(path);
    const rest =
      kept && alias.startsWith(this.#routing.prefix) ? alias.slice(this.#routing.prefix.length) : alias;
    return [...variantsOf(path), ...variantsOf(new RequestPath(joinPaths(prefix, rest)))];
  }

  /** The paths that the origin could serve for a request. */
  variantsAtOrigin(path: RequestPath): SplitPath[] {
    const targets = [this.#pathAtOrigin(path), this.#aliasOf(path) ?? []].flat();
    return targets.flatMap((target) => variantsOf(new RequestPath(target)));
  }

  #pathAtOrigin(path: RequestPath): string {
    return splitTarget(joinPaths(this.basePath, this.strip(path).path))[0];
  }

  #aliasOf(path: RequestPath): string | undefined {
    return this.#routing.strictOrigins ? undefined : afterLeadingHost(this.#pathAtOrigin(path));
  }
}

export function compilePattern(text: string, owner: string): AntPattern {
  try {
    return new AntPattern(text);
  } catch (error) {
    throw new UserError(`The pattern ${text} of ${owner} is not valid: ${messageOf(error)}`);
  }
}

export function droppedHeaders(routing: RoutingConfig, sensitive = routing.sensitiveHeaders): string[] {
  // Zuul always drops the last two, as they tell clients what runs behind it.
  return [...sensitive, ...routing.ignoredHeaders, 'server', 'x-application-context'];
}

function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

function countSegments(path: string): number {
  return path.split('/').filter(Boolean).length;
}

/** Services build links from the prefix, so it has one spelling. One with `//` would name another host. */
function forwardedPrefix(raw: string): string {
  if (!UNTIDY.test(raw)) return raw;
  return mergeSlashes(cutParameters(raw)).replace(/%[2-7][\da-f]/gi, (escape) => {
    const character = decodeURIComponent(escape);
    return /[\w.~-]/.test(character) ? character : escape;
  });
}

function checked(target: string): string {
  const absolute = target.startsWith('/') ? target : `/${target}`;
  new RequestPath(absolute.split('?', 1)[0] ?? '');
  return absolute;
}
