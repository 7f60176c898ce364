import type { UseQueryResult } from '@tanstack/react-query';
import type { BreakerList } from '../../gateway/actuator/inspect-breakers.ts';
import type { RouteView } from '../../gateway/actuator/inspect-routes.ts';
import type { InstanceView, ServiceList } from '../../gateway/actuator/inspect-services.ts';
import type { Page } from '../../gateway/actuator/paging.ts';
import { type Query, withQuery } from '../lib/url.ts';
import { LIVE, useApi } from './queries.ts';

export interface Lists {
  routes: Page<RouteView> & { time: number };
  services: ServiceList;
  instances: Page<InstanceView>;
  breakers: BreakerList;
}

/** One live page of a list. The gateway does the searching and paging, so a list can be of any length. */
export function useList<Name extends keyof Lists>(name: Name, query: Query): UseQueryResult<Lists[Name]> {
  return useApi(withQuery(`/actuator/inspect/${name}`, query), { every: LIVE, keepPrevious: true });
}
