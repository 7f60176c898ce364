import { errorBody } from '../../runtime/http-error.ts';
import type { Service } from '../../upstream/service.ts';
import type { Upstreams } from '../../upstream/upstreams.ts';
import type { Snapshot } from '../snapshot.ts';
import type { Endpoint } from './actuator.ts';

const ORDERS = new Map([
  ['open', 'open'],
  ['closed', 'closed'],
  ['auto', undefined],
] as const);

/** `GET breakers` shows each breaker with its instances; `POST breakers/NAME/open|closed|auto` forces one. */
export function breakerEndpoints(upstreams: Upstreams, snapshot: () => Snapshot): Endpoint[] {
  function find(name: string): Service | undefined {
    const { targets } = snapshot();
    const configured = targets.configured().find((target) => target.name === name);
    const registered = upstreams.source.instances(name).length > 0 ? targets.service(name) : undefined;
    const target = configured ?? registered;
    return upstreams.services.get(name) ?? (target && upstreams.service(name, target.settings));
  }

  return [
    {
      id: 'breakers',
      handle: () => ({ breakers: Array.from(upstreams.services.values(), describeBreaker) }),
    },
    {
      id: 'breakers',
      method: 'POST',
      path: '/:name/:order',
      alwaysProtected: true,
      handle(ctx) {
        const { name = '', order } = ctx.params;
        const service = ORDERS.has(order as 'auto') ? (find(name) ?? find(name.toLowerCase())) : undefined;
        if (!service) {
          ctx.status = 404;
          return errorBody(
            ctx,
            404,
            'Expected the name of a service or url route, then open, closed or auto',
          );
        }
        service.breaker.forced = ORDERS.get(order as 'auto');
        return describeBreaker(service);
      },
    },
  ];
}

export function describeBreaker(service: Service) {
  const { name, breaker } = service;
  const { successes, failures, timeouts, rejects, semaphoreRejections, fallbacks } = breaker.stats;
  const now = performance.now();
  return {
    name,
    state: breaker.state,
    forced: breaker.force !== 'none',
    active: breaker.active,
    window: breaker.settings.window,
    counts: { successes, failures, timeouts, rejects, overloaded: semaphoreRejections, fallbacks },
    instances: service.members().map((member) => ({
      id: member.id,
      origin: member.origin,
      skipped: member.failedCheck || member.skippedUntil > now,
      failures: member.failures,
      active: member.active,
      responseTime: Math.round(member.responseTime * 10) / 10,
    })),
  };
}
