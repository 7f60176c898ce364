/**
 * Where Gatewright answers otherwise on purpose. Each has Spring's status and then ours, or else the `parts` of
 * the outcome that differ. The guide describes it under `subject`.
 */
export const DIFFERENCES = {
  dotSegments: { subject: 'Paths', statuses: [200, 400] },
  trailingSlash: { subject: 'Paths', statuses: [404, 200] },
  parameterOrder: { subject: 'Paths', parts: /^calls$/ },
  head: { subject: 'Predicates', statuses: [404, 200] },
  badVersion: { subject: 'Predicates', statuses: [400, 404] },
  listedOrigins: { subject: 'Chosen origins', statuses: [500, 403] },
  failedCalls: { subject: 'Failed calls', statuses: [500, 502] },
  failingAnswer: { subject: 'Breakers', statuses: [500, 503] },
  fallbackHeaders: { subject: 'Fallbacks', parts: /^sent (forwarded|x-forwarded-(host|proto)|x-order)$/ },
  emptyKey: { subject: 'Rate limits', parts: /^answered x-ratelimit-/ },
  earlierHops: { subject: 'Forwarded headers', parts: /^sent (forwarded|x-forwarded-for)$/ },
  mergedPrefix: { subject: 'Forwarded headers', parts: /^sent x-forwarded-prefix$/ },
  ownHost: { subject: 'Forwarded headers', parts: /^sent forwarded$/ },
  cacheHeaders: { subject: 'Other headers', parts: /^answered cache-(status|control)$/ },
  vary: { subject: 'CORS', parts: /^answered vary$/ },
  preflight: { subject: 'CORS', statuses: [200, 204] },
};
