import type { IncomingHttpHeaders } from 'node:http';
import { HttpError } from '../../runtime/http-error.ts';
import type { GuardedRoutes, Hop } from '../guards/guarded-routes.ts';
import { ambiguityOf } from '../http/framing.ts';
import { type RequestHead, settle, WHOLE_URL } from '../http/settle.ts';
import { FORWARD } from '../http/url-target.ts';
import type { PluginReport } from '../observe/live-state.ts';
import type { Feature } from '../plugins/feature.ts';
import { checkTrace } from '../routing/conditions.ts';
import { actuatorPortOf, ownEndpointAt } from '../routing/own-endpoints.ts';
import { checkPath, checkStrictUrl, splitTarget } from '../routing/request-path.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { RouteTable } from '../routing/route-table.ts';
import { conditionsOf } from './conditions.ts';
import type { Descriptions } from './describe.ts';

export interface Explanation extends Partial<Descriptions> {
  /** The route's id, or null if the request takes none. */
  route: string | null;
  pattern?: string;
  /** What else the route asks of a request. */
  conditions?: string[];
  automatic?: boolean;
  serviceId?: string;
  url?: string;
  split?: { serviceId: string; weight: number }[];
  answeredBy?: string;
  upstreamPath?: string;
  upstreamQuery?: string;
  forwardedPrefix?: string;
  droppedHeaders?: readonly string[];
  /** What becomes of the request after a `forward:`. */
  forward?: Omit<Explanation, keyof Descriptions | 'forward'>;
  /** Without a route: the part of the gateway that answers, or else the status. And why. */
  endpoint?: string;
  status?: number;
  reason?: string;
}

export interface Explainer {
  table: RouteTable;
  guarded: GuardedRoutes;
  features: readonly Feature[];
  /** Of the plugins that are set up. */
  reports?: readonly PluginReport[];
  /** Where the request comes from, for routes that ask. */
  address?: string;
  /** Says what the features and plugins do on the request's way. */
  describe(hops: [Hop, ...Hop[]]): Descriptions;
}

/** The request to explain. `hops` gathers the routes that it takes. */
interface Question extends Explainer {
  head: RequestHead;
  hops: Hop[];
  forwardedBy?: CompiledRoute;
}

export const NO_ROUTE = 'No route matches this request';

/**
 * What the gateway does with a request, and the guards that it meets. `url` is a whole URL or just a path.
 * Filters are not run.
 */
export function explain(
  explainer: Explainer,
  method: string,
  url: string,
  headers: IncomingHttpHeaders | [name: string, value: string][] = {},
): Explanation {
  return orRefusal(() => {
    const head = headOf(method, url, Array.isArray(headers) ? headers : Object.entries(headers));
    const ambiguity = ambiguityOf({ ...head, httpVersion: '1.0' });
    if (ambiguity) throw new HttpError(ambiguity.status, ambiguity.message);
    // As from a trusted proxy, so that the headers which the person gave all count.
    settle(head, false);
    const hops: Hop[] = [];
    const explanation = explainSettled({ ...explainer, head, hops });
    const [first, ...rest] = hops;
    return first ? { ...explanation, ...explainer.describe([first, ...rest]) } : explanation;
  });
}

function explainSettled(question: Question): Explanation {
  const { table, guarded, head, hops, forwardedBy } = question;
  const { config } = table;
  const { method = 'GET', url = '/', headers } = head;
  const [rawPath, search] = splitTarget(url);
  const plugin = question.reports?.find(
    ({ endpointsAt: base }) => base && `${rawPath}/`.startsWith(`${base}/`),
  );
  if (plugin && actuatorPortOf(config) === undefined)
    return { route: null, endpoint: 'actuator', reason: `The plugin ${plugin.name} answers this request` };
  const endpoint =
    ownEndpointAt(config, method, rawPath, table) ??
    question.features.find((feature) => feature.ownPaths?.(config).includes(rawPath))?.name;
  if (endpoint)
    return { route: null, endpoint, reason: `The gateway's own ${endpoint} answers this request` };
  checkPath(rawPath);
  if (config.compatibility.strictUrls) checkStrictUrl(rawPath, search);

  const path = table.parse(rawPath);
  if (path.isOutside) throw new HttpError(404, `All routes are below ${config.routing.contextPath}`);
  const query = search.slice(1);
  const route = table.match(path, { method, headers, query, address: question.address });
  checkTrace(method, route?.config.match);
  const ignored = table.ignored.find(path, method);
  if (ignored) throw new HttpError(404, `ignoredPatterns has ${ignored.text}`);
  if (!route) throw new HttpError(404, NO_ROUTE);
  const isForward = route.url?.startsWith(FORWARD);
  if (forwardedBy && isForward) throw new HttpError(404, 'A request is forwarded once at most');
  const closed = table.whyClosed(route, path, method);
  if (closed) throw new HttpError(404, closed);

  const stripped = route.strip(path);
  const target = route.targetOf(path, search);
  const [upstreamPath, upstreamSearch] = splitTarget(target);
  const upstream = { method, path: stripped.path, query };
  const req = { ...head, socket: { remoteAddress: question.address } };
  const request = { route, req, upstream, exchange: { path, forwardedBy, snapshot: { table } } };
  const guarding = guarded.guarding(request);
  hops.push({
    route: route.config,
    guarding,
    request: { ...request, exchange: { ...request.exchange, guarding } },
  });
  const next = { ...question, head: { ...head, url: target }, forwardedBy: route };
  return {
    route: route.id,
    pattern: route.pattern.text,
    ...(route.config.match && { conditions: conditionsOf(route.config) }),
    automatic: route.automatic,
    serviceId: route.serviceId,
    url: route.url,
    split: route.config.split,
    answeredBy: route.config.answeredBy,
    upstreamPath,
    upstreamQuery: upstreamSearch.slice(1) || undefined,
    forwardedPrefix: config.routing.contextPath + stripped.prefix || undefined,
    droppedHeaders: route.droppedForSites ?? route.droppedHeaders,
    ...(isForward && { forward: orRefusal(() => explainSettled(next)) }),
  };
}

/** The head that a client would send for what a person typed. */
function headOf(method: string, url: string, lines: [string, IncomingHttpHeaders[string]][]): RequestHead {
  const [start = '', host] = WHOLE_URL.exec(url) ?? [];
  const target = ((start && '/') + url.slice(start.length))
    .replace(/#.*/s, '')
    .replace(/[^!-~]+/g, encodeURI);
  const head = {
    method: method.toUpperCase(),
    url: target,
    headers: {} as IncomingHttpHeaders,
    rawHeaders: [] as string[],
  };
  const hasHost = lines.some(([name]) => name.toLowerCase() === 'host');
  for (const [written, values] of hasHost
    ? lines
    : [['host', host?.replace(/.*@/s, '')] as const, ...lines]) {
    const name = written.toLowerCase();
    for (const value of [values ?? []].flat()) {
      head.rawHeaders.push(name, value);
      if (!Object.hasOwn(head.headers, name)) head.headers[name] = value;
      else if (name !== 'content-type') head.headers[name] = `${String(head.headers[name])}, ${value}`;
    }
  }
  return head;
}

function orRefusal(explainIt: () => Explanation): Explanation {
  try {
    return explainIt();
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return { route: null, status: error.status, reason: error.message };
  }
}
