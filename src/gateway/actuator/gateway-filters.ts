import type { RouteConfig } from '../../config/model.ts';

/** By the list of `edits` and a step's verb. */
const EDITS: Record<string, Record<string, string>> = {
  refuse: { bodyOver: 'RequestSize', headerOver: 'RequestHeaderSize' },
  headers: { add: 'AddRequestHeader', set: 'SetRequestHeader', remove: 'RemoveRequestHeader' },
  query: { add: 'AddRequestParameter', set: 'RewriteRequestParameter', remove: 'RemoveRequestParameter' },
  response: {
    add: 'AddResponseHeader',
    set: 'SetResponseHeader',
    remove: 'RemoveResponseHeader',
    rewrite: 'RewriteResponseHeader',
    dedupe: 'DedupeResponseHeader',
    relocate: 'RewriteLocationResponseHeader',
    status: 'SetStatus',
    removeJson: 'RemoveJsonAttributesResponseBody',
  },
};

const KEYS = {
  rateLimit: 'RequestRateLimiter',
  retry: 'Retry',
  cache: 'LocalResponseCache',
  redirect: 'RedirectTo',
  urlFrom: 'SetRequestUri',
};

/** A route's keys by the names of Spring Cloud Gateway's filters. Values may be secrets, and are left out. */
export function otherFilters(route: RouteConfig): string[] {
  const edits = Object.entries(route.edits ?? {}).flatMap(([part, steps]: [string, object[]]) =>
    (part === 'response' ? steps.toReversed() : steps).flatMap((step) =>
      Object.entries(step).flatMap(([verb, name]) => {
        const filter = EDITS[part]?.[verb];
        return filter ? `${filter} ${String(name)}` : [];
      }),
    ),
  );
  return [
    ...edits,
    ...Object.entries(KEYS).flatMap(([key, filter]) => (route[key as keyof typeof KEYS] ? filter : [])),
    ...(route.fallbackPath ? [`CircuitBreaker fallback = forward:${route.fallbackPath}`] : []),
  ];
}
