// What the live state of a request's target means for it.
import type { InstanceSource } from '../../discovery/instance.ts';
import type { Explanation } from '../explain/explain.ts';
import type { BreakerStats } from '../observe/breaker-stats.ts';
import type { Snapshot } from '../request/snapshot.ts';
import type { Target } from '../routing/targets.ts';
import type { RouteConfig } from '../../config/model.ts';

export interface Forecast {
  /** A service's id, or the name of a url's breaker. */
  target: string;
  /** The status of the failure to expect. Absent if the call would be made with good hope. */
  status?: number;
  /** Such as `would get 503: none of 2 instances is up`. */
  text: string;
}

export interface LiveExplanation extends Explanation {
  /** One for each target that the request may go to. */
  live?: Forecast[];
}

export interface LiveFacts {
  source: InstanceSource;
  breakers: BreakerStats[];
  /** For a service with a `dns` key. It names hosts, so it is for operators and not for clients. */
  lookupFailureOf?: (serviceId: string) => string | undefined;
}

export function forecastsOf(route: RouteConfig, { targets }: Snapshot, facts: LiveFacts): Forecast[] {
  const { url, serviceId, split = [] } = route;
  const called = url?.startsWith('http')
    ? [targets.url(url, route)]
    : (serviceId ? [{ serviceId }] : split).map((part) => targets.service(part.serviceId));
  return called.map((target) => {
    const { status, why, isSure = true } = stateOf(target, facts);
    if (!status) return { target: target.name, text: `would be sent: ${why}` };
    const answer = (route.fallback ?? target.settings.fallback) ? 'the fallback' : status;
    return { target: target.name, status, text: `would ${isSure ? '' : 'probably '}get ${answer}: ${why}` };
  });
}

function stateOf(
  { name, settings }: Target,
  { source, breakers, lookupFailureOf }: LiveFacts,
): { status?: number; why: string; isSure?: boolean } {
  const statuses = settings.instances?.map(() => 'UP') ?? source.instances(name).map(({ status }) => status);
  const [all, up] = [statuses.length, statuses.filter((status) => status === 'UP').length];
  const none = (state: string) =>
    all === 1 ? `its one instance is not ${state}` : `none of ${all} instances is ${state}`;
  if (all === 0) {
    const failure = lookupFailureOf?.(name);
    return {
      status: 503,
      why: `no instance of ${name} ${failure ? `was found in DNS (${failure})` : 'is registered'}`,
    };
  }
  if (up === 0) return { status: 503, why: none('up') };

  const stats = breakers.find((each) => each.name === name);
  const failing = stats?.instances.filter(({ skipped, failures }) => skipped || failures > 0).length ?? 0;
  const force = stats?.force ?? settings.breaker.force;
  if (force === 'open') return { status: 503, why: 'its breaker is forced open' };
  if (stats?.state === 'open')
    return { status: 503, why: `its breaker is open${failing >= up ? `, and ${none('answering')}` : ''}` };
  // They are tried even so, as nothing better is left.
  if (failing >= up) return { status: 502, why: none('answering'), isSure: false };
  const well = up - failing;
  return {
    why: all === 1 ? 'its one instance is up' : `${well} of ${all} instances ${well === 1 ? 'is' : 'are'} up`,
  };
}
