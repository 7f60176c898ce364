import type { Context } from 'koa';
import type { Endpoint } from '../gateway/actuator/actuator.ts';
import { choice, pagingOf, parameter } from '../gateway/actuator/paging.ts';
import type { GatewayServer } from '../gateway/gateway.ts';
import { gauge } from '../gateway/observe/prometheus.ts';
import type { RunningRegistry } from '../registry/start.ts';
import { HttpError } from '../runtime/http-error.ts';

export type RegistryStatus = ReturnType<typeof statusOf>;

const EVENT_KINDS = ['registered', 'overridden', 'cancelled', 'evicted'] as const;

/** Shows the built-in registry in the gateway's actuator. */
export function showRegistry(server: GatewayServer, registry: RunningRegistry): void {
  const { admin } = registry;
  server.health.set('registry', () => registry.health());
  server.actuator.add(...registryEndpoints(registry));
  server.metrics.push(() => [
    gauge(
      'registry_instances',
      'Registered instances, by status.',
      Object.entries(admin.counts().statuses).map(([status, count]) => [count, { status }]),
    ),
    gauge('registry_self_preservation', '1 while evictions are held back.', [
      [Number(admin.selfPreservation().active)],
    ]),
  ]);
}

/** An instance is named in the query, since its id can hold what a path cannot. */
function registryEndpoints(registry: RunningRegistry): Endpoint[] {
  const { admin } = registry;
  const changing = (change: (serviceId: string, id: string) => boolean) => (ctx: Context) => {
    if (!change(parameter(ctx, 'serviceId'), parameter(ctx, 'id')))
      throw new HttpError(404, 'No instance with this serviceId and id is registered here');
    ctx.status = 204;
  };
  const endpoints: Omit<Endpoint, 'id'>[] = [
    { path: '/status', handle: () => statusOf(registry) },
    {
      path: '/events',
      handle: (ctx) => admin.events({ kind: choice(ctx, 'kind', EVENT_KINDS), ...pagingOf(ctx) }),
    },
    {
      method: 'PUT',
      path: '/out-of-service',
      handle: changing((serviceId, id) => admin.setOverride(serviceId, id, 'OUT_OF_SERVICE')),
    },
    {
      method: 'DELETE',
      path: '/out-of-service',
      handle: changing((serviceId, id) => admin.removeOverride(serviceId, id)),
    },
    { method: 'DELETE', path: '/self-preservation', handle: () => ({ ended: admin.endSelfPreservation() }) },
  ];
  return endpoints.map((endpoint) => ({ id: 'registry', alwaysProtected: true, ...endpoint }));
}

function statusOf({ url, admin }: RunningRegistry) {
  return { url, ...admin.health().details, ...admin.counts(), regions: admin.regions() };
}
