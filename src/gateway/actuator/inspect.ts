import type { History } from '../observe/history.ts';
import type { LiveState } from '../observe/live-state.ts';
import type { Feature } from '../plugins/feature.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import type { Endpoint } from './actuator.ts';
import { listFilters, listPlugins } from './filters.ts';
import type { LiveFacts } from './forecast.ts';
import { listBreakers } from './inspect-breakers.ts';
import { explainRequest, listRoutes } from './inspect-routes.ts';
import { type Directory, listInstances, listServices } from './inspect-services.ts';
import { parameter } from './paging.ts';

interface Sources extends Pick<Directory, 'source' | 'leaseOf'>, Pick<LiveFacts, 'lookupFailureOf'> {
  snapshot: () => BuiltSnapshot;
  live: LiveState;
  history: History;
  features: readonly Feature[];
}

/** `inspect/*`: searchable, paged views for the console. They show guards and metadata, so they are never open. */
export function consoleEndpoints({
  snapshot,
  live,
  history,
  source,
  leaseOf,
  lookupFailureOf,
  features,
}: Sources): Endpoint[] {
  const directory = async () => ({
    config: snapshot().config,
    source,
    leaseOf,
    lookupFailureOf,
    breakers: await live.breakers(),
  });
  const describers = async () => ({ features, reports: await live.plugins(), uses: snapshot().uses });
  const views: Record<string, Endpoint['handle']> = {
    async routes(ctx) {
      const isOne = parameter(ctx, 'id') !== '';
      const [counts, described, facts] = await Promise.all([
        live.routes(),
        describers(),
        isOne ? directory() : undefined,
      ]);
      return listRoutes(ctx, snapshot(), { counts, history, facts }, described);
    },
    filters: async () => listFilters(snapshot(), await live.plugins()),
    plugins: async () => listPlugins(snapshot(), await live.plugins()),
    async explain(ctx) {
      const [described, facts] = await Promise.all([describers(), directory()]);
      return explainRequest(ctx, snapshot(), described, facts);
    },
    services: async (ctx) => listServices(ctx, await directory()),
    instances: async (ctx) => listInstances(ctx, await directory()),
    breakers: async (ctx) => listBreakers(ctx, snapshot(), await live.breakers()),
  };
  return Object.entries(views).map(([name, handle]) => ({
    id: 'inspect',
    path: `/${name}`,
    alwaysProtected: true,
    handle,
  }));
}
