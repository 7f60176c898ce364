import type { LiveState } from '../observe/live-state.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Endpoint } from './actuator.ts';
import { listBreakers } from './inspect-breakers.ts';
import { explainRequest, listFilters, listRoutes } from './inspect-routes.ts';
import { type Directory, listInstances, listServices } from './inspect-services.ts';

interface Sources extends Pick<Directory, 'source' | 'leaseOf'> {
  snapshot: () => Snapshot;
  live: LiveState;
}

/** `inspect/*`: searchable, paged views for the console. They show guards and metadata, so they are never open. */
export function consoleEndpoints({ snapshot, live, source, leaseOf }: Sources): Endpoint[] {
  const directory = async () => ({
    config: snapshot().config,
    source,
    leaseOf,
    breakers: await live.breakers(),
  });
  const views: Record<string, Endpoint['handle']> = {
    routes: async (ctx) => listRoutes(ctx, snapshot(), await live.routes()),
    filters: () => listFilters(snapshot()),
    explain: (ctx) => explainRequest(ctx, snapshot()),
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
