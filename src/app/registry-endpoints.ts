import type { Context } from 'koa';
import type { Instance } from '../discovery/instance.ts';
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
    gauge('registry_self_preservation', '1 while the registry holds back evictions.', [
      [Number(admin.selfPreservation().active)],
    ]),
  ]);
}

/** An instance is named in the query, since its id can hold what a path cannot. */
function registryEndpoints(registry: RunningRegistry): Endpoint[] {
  const { admin } = registry;
  const { takeOut, putBack } = overridesOf(registry);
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
      handle: changing(takeOut),
    },
    {
      method: 'DELETE',
      path: '/out-of-service',
      handle: changing(putBack),
    },
    { method: 'DELETE', path: '/self-preservation', handle: () => ({ ended: admin.endSelfPreservation() }) },
  ];
  return endpoints.map((endpoint) => ({ id: 'registry', alwaysProtected: true, ...endpoint }));
}

/**
 * An instance that was UP when taken out, and has reported nothing since, is UP as soon as it is put back.
 * Any other is UNKNOWN until its next heartbeat, as in Eureka.
 */
function overridesOf({ admin, source }: RunningRegistry) {
  // Each report replaces an instance's object, and so drops it from here.
  const wereUp = new WeakSet<Instance>();
  const find = (serviceId: string, id: string) =>
    source.instances(serviceId.toLowerCase()).find((instance) => instance.id === id);
  const isFit = (instance?: Instance) => instance && (instance.status === 'UP' || wereUp.has(instance));
  return {
    takeOut: (serviceId: string, id: string) => {
      const wasFit = isFit(find(serviceId, id));
      const taken = admin.setOverride(serviceId, id, 'OUT_OF_SERVICE') && find(serviceId, id);
      if (taken && wasFit) wereUp.add(taken);
      return Boolean(taken);
    },
    putBack: (serviceId: string, id: string) =>
      admin.removeOverride(serviceId, id, isFit(find(serviceId, id)) ? 'UP' : undefined),
  };
}

function statusOf({ url, admin }: RunningRegistry) {
  return { url, ...admin.health().details, ...admin.counts(), regions: admin.regions() };
}
