import type { IncomingHttpHeaders } from 'node:http';
import type { Config } from '../../config/model.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { explainGuards, type Guards } from '../guards/explain.ts';
import { splitTarget } from './request-path.ts';
import type { RouteTable } from './route-table.ts';
import { joinPaths, joinQuery, splitUrl } from './url-target.ts';

export interface Explanation {
  /** The route's id, or null if the request takes none. */
  route: string | null;
  pattern?: string;
  automatic?: boolean;
  serviceId?: string;
  url?: string;
  split?: { serviceId: string; weight: number }[];
  upstreamPath?: string;
  upstreamQuery?: string;
  forwardedPrefix?: string;
  droppedHeaders?: readonly string[];
  guards?: Guards;
  /** Without a route: the gateway's answer, and why. */
  status?: number;
  reason?: string;
}

/**
 * What the route table does with a request and, given `config`, the guards that it meets. `url` is a whole
 * URL or just a path. Filters are not run.
 */
export function explain(
  table: RouteTable,
  method: string,
  url: string,
  headers: IncomingHttpHeaders = {},
  config?: Config,
): Explanation {
  const host = /^https?:\/\/([^/?]*)/i.exec(url)?.[1];
  // A client would encode what a person types.
  const [rawPath, search] = splitTarget(url.replace(/#.*/s, '').replace(/[^!-~]+/g, encodeURI));
  try {
    const path = table.parse(rawPath);
    const ignored = table.ignoredBy(path);
    if (ignored) return { route: null, status: 404, reason: `ignoredPatterns has ${ignored.text}` };
    const request = { method: method.toUpperCase(), headers: { host, ...headers }, query: search.slice(1) };
    const route = table.match(path, request);
    if (!route) return { route: null, status: 404, reason: 'No route matches this request' };
    const stripped = route.strip(path);
    const basePath = route.url ? splitUrl(route.url).basePath : '';
    const [upstreamPath, upstreamSearch] = splitTarget(joinQuery(joinPaths(basePath, stripped.path), search));
    return {
      route: route.id,
      pattern: route.pattern.text,
      automatic: route.automatic,
      serviceId: route.serviceId,
      url: route.url,
      split: route.config.split,
      upstreamPath,
      upstreamQuery: upstreamSearch.slice(1) || undefined,
      forwardedPrefix: stripped.prefix || undefined,
      droppedHeaders: route.droppedHeaders,
      guards:
        config &&
        explainGuards(config, {
          route,
          req: request,
          upstream: { ...request, path: stripped.path },
          exchange: { path, snapshot: { table } },
        }),
    };
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    return { route: null, status: error.status, reason: error.message };
  }
}
