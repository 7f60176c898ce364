import type { GatewayServer } from '../gateway/gateway.ts';
import { gauge } from '../gateway/observe/prometheus.ts';
import type { RunningRegistry } from '../registry/start.ts';

/** Shows the built-in registry in the gateway's actuator. */
export function showRegistry(server: GatewayServer, registry: RunningRegistry): void {
  const { admin } = registry;
  server.health.set('registry', () => registry.health());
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
