import type { Context } from 'koa';
import type { Config, RouteConfig } from '../../config/model.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { type Describers, type Descriptions, describeWay } from '../explain/describe.ts';
import { conditionsOf } from '../explain/conditions.ts';
import { explain } from '../explain/explain.ts';
import { type Hop, ownGuarding } from '../guards/guarded-routes.ts';
import type { Failure } from '../observe/failures.ts';
import type { History } from '../observe/history.ts';
import { type Counts, sumCounts, type Summary, summarize, total } from '../observe/traffic.ts';
import type { CompiledRoute } from '../routing/route.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import { type Forecast, forecastsOf, type LiveExplanation, type LiveFacts } from './forecast.ts';
import { choice, type Page, pageOf, parameter, searchOf } from './paging.ts';

/** A route as an operator may see it. Of headers and query parameters it has only names: values may be secrets. */
export interface RouteView
  extends
    Pick<RouteConfig, 'id' | 'serviceId' | 'url' | 'split' | 'answeredBy' | 'stripPrefix' | 'rewrite'>,
    Descriptions {
  /** In match order, from 1. */
  position: number;
  pattern: string;
  automatic: boolean;
  /** Such as `host shop.example` or `header x-beta`. */
  conditions: string[];
  /** null is no limit. A split has none of its own unless it says so. */
  timeout: number | null;
  retryable: boolean;
  hasFallback: boolean;
  droppedHeaders: readonly string[];
  /** Since the start. */
  traffic: Summary;
  /** Of about the last 5 seconds. */
  recent: Summary;
  /** These two are there when the route is asked for by its id. */
  failures?: Failure[];
  live?: Forecast[];
}

interface Figures {
  counts: Map<string, Counts>;
  history: History;
  facts: LiveFacts | undefined;
}

export function listRoutes(
  ctx: Context,
  snapshot: BuiltSnapshot,
  { counts, history, facts }: Figures,
  describers: Describers,
): Page<RouteView> & { time: number } {
  const { table, config } = snapshot;
  const isFound = searchOf(ctx);
  const wanted = parameter(ctx, 'id');
  const matching = table
    .routes()
    .map((route, index) => ({ route, position: index + 1 }))
    .filter(({ route }) => !wanted || route.id === wanted)
    .filter(({ route: { id, pattern, serviceId, url, config } }) =>
      isFound(
        id,
        pattern.text,
        serviceId,
        withoutSecrets(url),
        ...(config.split ?? []).map((part) => part.serviceId),
      ),
    );
  if (choice(ctx, 'sort', ['requests'])) {
    const requests = new Map(Array.from(counts, ([id, { buckets }]) => [id, total(buckets)]));
    matching.sort((a, b) => (requests.get(b.route.id) ?? 0) - (requests.get(a.route.id) ?? 0));
  }
  const page = pageOf(ctx, matching, ({ route, position }) => ({
    position,
    ...describe(route, config),
    ...describeWay(
      { config, hops: [{ route: route.config, guarding: [ownGuarding(route)] }], hasFile: false },
      describers,
    ),
    traffic: summarize(counts.get(route.id) ?? sumCounts([])),
    recent: history.recent(route.id, counts.get(route.id) ?? sumCounts([])),
    ...(facts && {
      failures: counts.get(route.id)?.failures ?? [],
      live: forecastsOf(route.config, snapshot, facts),
    }),
  }));
  return { time: Date.now(), ...page };
}

export function explainRequest(
  ctx: Context,
  snapshot: BuiltSnapshot,
  describers: Describers,
  facts: LiveFacts,
): LiveExplanation {
  const { table, guarded, config } = snapshot;
  const url = parameter(ctx, 'url').trim();
  if (!/^(\/|https?:\/\/)/i.test(url))
    throw new HttpError(400, 'Expected a url that starts with /, http:// or https://');
  const headers = [ctx.query.header ?? []].flat().map((line): [string, string] => {
    const [, name, value = ''] = /^\s*([^\s:]+)\s*:(.*)$/.exec(line) ?? [];
    if (!name) throw new HttpError(400, 'Expected each header as "Name: value"');
    return [name.toLowerCase(), value.trim()];
  });
  const method = parameter(ctx, 'method') || 'GET';
  let live: Forecast[] | undefined;
  const describe = (hops: [Hop, ...Hop[]]) => {
    live = forecastsOf((hops.at(-1) ?? hops[0]).route, snapshot, facts);
    return describeWay({ config, hops, hasFile: false }, describers);
  };
  const explanation = explain(
    { table, guarded, describe, features: describers.features, reports: describers.reports },
    method,
    url,
    headers,
  );
  const forward = explanation.forward && {
    ...explanation.forward,
    url: withoutSecrets(explanation.forward.url),
  };
  return { ...explanation, url: withoutSecrets(explanation.url), forward, live };
}

function describe(route: CompiledRoute, { services, serviceDefaults, urlDefaults }: Config) {
  const { id, serviceId, split, stripPrefix, rewrite, timeout, retryable, fallback } = route.config;
  const target = route.url ? urlDefaults : (services.get(serviceId ?? '') ?? serviceDefaults);
  return {
    id,
    pattern: route.pattern.text,
    automatic: route.automatic,
    serviceId,
    url: withoutSecrets(route.url),
    split,
    answeredBy: route.config.answeredBy,
    stripPrefix,
    rewrite,
    conditions: conditionsOf(route.config),
    timeout: timeout ?? (split ? null : target.timeout),
    retryable: retryable ?? target.retryable,
    hasFallback: (fallback ?? target.fallback) !== undefined,
    droppedHeaders: route.droppedForSites ?? route.droppedHeaders,
  };
}

/** Without a user, a password and a query. */
function withoutSecrets(url: string | undefined): string | undefined {
  return url?.replace(/\?.*/s, '').replace(/\/\/[^/]*@/, '//');
}
