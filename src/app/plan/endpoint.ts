import type { Endpoint } from '../../gateway/actuator/actuator.ts';
import type { GatewayServer } from '../../gateway/gateway.ts';
import { loadModule } from '../../runtime/load-module.ts';
import type { LastChange, Plan } from './types.ts';

/** The plan is made in a process that may carry requests, so its work is bounded. */
const MAX_ROUTES = 300;
/** A route with conditions needs more examples, and counts as this many. */
const WITH_CONDITIONS = 3;

/** `inspect/plan`: what the last reload did. It is worked out when first asked for. */
export function planEndpoint(server: GatewayServer): Endpoint {
  const plans = new WeakMap<object, Plan>();
  async function handle(): Promise<LastChange> {
    const { Planner } = await loadModule<typeof import('./plan.ts')>('./plan.ts', import.meta.url);
    const { lastChange, snapshot } = server;
    if (!lastChange) return {};
    const { time, old } = lastChange;
    const routes = snapshot.table.routes();
    const sizeOf = (all: { match?: object }[]) =>
      all.reduce((sum, { match }) => sum + (match ? WITH_CONDITIONS : 1), 0);
    if (Math.max(sizeOf(old.routes), sizeOf(routes.map(({ config }) => config))) > MAX_ROUTES)
      return { time };
    if (!plans.has(lastChange)) {
      const registered = routes.flatMap(({ automatic, serviceId }) => (automatic && serviceId) || []);
      const plan = new Planner(old, snapshot.config, registered).plan();
      // The console shows no address list, and no URL that a guard asks.
      for (const lost of [...plan.lostGuards, ...plan.unchecked])
        lost.guard = lost.guard.replace(/^(addresses|authorize):.*/s, '$1');
      plans.set(lastChange, plan);
    }
    return { time, plan: plans.get(lastChange) };
  }
  return { id: 'inspect', path: '/plan', alwaysProtected: true, handle };
}
