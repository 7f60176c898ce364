export { createGateway, type Gateway, type GatewayOptions } from './cli/create-gateway.ts';
export type { BalancingRule } from './gateway/balancing-rule.ts';
export type { GatewayContext, RequestError, Route, UpstreamRequest, User } from './gateway/context.ts';
export { defineFilter, type Filter, type FilterType, type NamedFilter } from './gateway/filter.ts';
export type { Logger } from './runtime/log.ts';
export type { Candidate } from './upstream/rules.ts';
