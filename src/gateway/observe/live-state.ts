import type { Upstreams } from '../../upstream/upstreams.ts';
import type { ChainEntry } from '../request/chain.ts';
import type { Snapshot } from '../request/snapshot.ts';
import { type BreakerStats, breakerStats } from './breaker-stats.ts';
import type { Metric } from './prometheus.ts';
import { ownUsage, type Usage } from './resources.ts';
import type { Counts, Traffic } from './traffic.ts';

export interface PluginReport {
  name: string;
  fault: string | undefined;
  /** Of all its routes, each kind once. */
  filters: Omit<ChainEntry, 'apply'>[];
  /** By the key of the settings that each describes. */
  descriptions: Map<string, string>;
  /** Where its endpoints are, if it has any. It answers every path below that. */
  endpointsAt: string | undefined;
}

/** What the actuator asks of whoever carries the traffic: this process, or all the workers together. */
export interface LiveState {
  /** By route id. */
  routes(): Promise<Map<string, Counts>>;
  breakers(): Promise<BreakerStats[]>;
  usage(): Promise<Usage>;
  plugins(): Promise<PluginReport[]>;
  /** The plugins' own. */
  metrics(): Promise<Metric[]>;
  /** Without `state`, the breaker decides for itself again. Resolves to whether there is such a target. */
  force(name: string, state: 'open' | 'closed' | undefined): Promise<boolean>;
  /** Requests that are waiting for one instance's answer. */
  callsTo(serviceId: string, origin: string): Promise<number>;
}

export function ownLiveState(
  traffic: Traffic,
  upstreams: Upstreams,
  snapshot: () => Snapshot,
  ofPlugins: Pick<LiveState, 'plugins' | 'metrics'>,
): LiveState {
  function find(name: string) {
    const { targets } = snapshot();
    const registered = upstreams.source.instances(name).length > 0 ? targets.service(name) : undefined;
    const target = targets.configured().find((each) => each.name === name) ?? registered;
    return upstreams.services.get(name) ?? (target && upstreams.service(name, target.settings));
  }

  return {
    routes: () => Promise.resolve(traffic.routes),
    breakers: () => Promise.resolve(Array.from(upstreams.services.values(), breakerStats)),
    usage: ownUsage,
    ...ofPlugins,
    force(name, state) {
      const service = find(name);
      if (service) service.breaker.forced = state;
      return Promise.resolve(service !== undefined);
    },
    callsTo: (serviceId, origin) => Promise.resolve(upstreams.services.get(serviceId)?.callsTo(origin) ?? 0),
  };
}
