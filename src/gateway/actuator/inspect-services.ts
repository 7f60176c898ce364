import type { Context } from 'koa';
import type { Config } from '../../config/model.ts';
import type { Instance, InstanceSource, InstanceStatus } from '../../discovery/instance.ts';
import { STATUSES } from '../../discovery/instance-info.ts';
import { isSecretName, MASK } from '../../runtime/secrets.ts';
import type { BreakerStats, InstanceStats } from '../observe/breaker-stats.ts';
import { choice, type Page, pageOf, parameter, searchOf } from './paging.ts';

/** What the built-in registry knows of an instance that registered there. Times are epoch milliseconds. */
export interface LeaseView {
  override?: InstanceStatus;
  registeredAt?: number;
  lastHeartbeat?: number;
  expired?: boolean;
}

export interface InstanceView extends Instance, LeaseView {
  /** Whether it is listed in the configuration. */
  fixed: boolean;
  /** How this gateway's calls to it have gone, once the service has been called or checked. */
  health?: InstanceStats;
}

export interface ServiceView {
  serviceId: string;
  fixed: boolean;
  instances: number;
  statuses: Partial<Record<InstanceStatus, number>>;
  /** Instances that are UP, but passed over because they fail. */
  skipped: number;
  zones: string[];
}

export interface ServiceList extends Page<ServiceView> {
  /** Of all services, whatever the search. */
  /** `failing` are those that are up, and whose latest call failed. */
  summary: { services: number; instances: number; up: number; failing: number };
}

export interface Directory {
  config: Config;
  source: InstanceSource;
  breakers: BreakerStats[];
  leaseOf?: (instance: Instance) => LeaseView;
}

interface Service {
  serviceId: string;
  fixed: boolean;
  instances: readonly Instance[];
}

/** With `state=unavailable`, only those that no request could reach; with `failing`, those that skip an instance. */
export function listServices(ctx: Context, directory: Directory): ServiceList {
  const isFound = searchOf(ctx);
  const state = choice(ctx, 'state', ['unavailable', 'failing']);
  const skipped = new Map(
    directory.breakers.map(({ name, instances }) => [name, instances.filter((each) => each.skipped).length]),
  );
  const all = servicesIn(directory).map((service) => ({
    ...service,
    up: service.instances.filter(({ status }) => status === 'UP').length,
  }));
  const matching = all
    .filter(({ serviceId }) => isFound(serviceId))
    .filter(({ serviceId, up }) => !state || (state === 'failing' ? skipped.get(serviceId) : up === 0));
  const page = pageOf(ctx, matching, ({ serviceId, fixed, instances }) => ({
    serviceId,
    fixed,
    instances: instances.length,
    statuses: tally(instances),
    skipped: skipped.get(serviceId) ?? 0,
    zones: [...new Set(instances.flatMap(({ zone }) => zone ?? []))].sort(),
  }));
  const sum = (count: (service: (typeof all)[number]) => number) =>
    all.reduce((total, each) => total + count(each), 0);
  const failing = new Map(
    directory.breakers.map(({ name, instances }) => [
      name,
      instances.filter((each) => each.skipped || each.failures > 0).length,
    ]),
  );
  const summary = {
    services: all.length,
    instances: sum(({ instances }) => instances.length),
    up: sum(({ up }) => up),
    failing: sum(({ serviceId, up }) => Math.min(failing.get(serviceId) ?? 0, up)),
  };
  return { ...page, summary };
}

export function listInstances(ctx: Context, directory: Directory): Page<InstanceView> {
  const isFound = searchOf(ctx);
  const wanted = parameter(ctx, 'serviceId').toLowerCase();
  const id = parameter(ctx, 'id');
  const status = choice(ctx, 'status', STATUSES);
  const isWanted = (each: Instance) =>
    (!id || each.id === id) &&
    (!status || each.status === status) &&
    isFound(each.serviceId, each.id, each.origin, each.zone);
  const matching = servicesIn(directory)
    .filter(({ serviceId }) => !wanted || serviceId === wanted)
    .flatMap(({ instances, fixed }) => instances.filter(isWanted).map((instance) => ({ instance, fixed })));
  return pageOf(ctx, matching, ({ instance, fixed }) => ({
    ...(!fixed && directory.leaseOf?.(instance)),
    ...instance,
    metadata: masked(instance.metadata),
    fixed,
    health: directory.breakers
      .find(({ name }) => name === instance.serviceId)
      ?.instances.find(({ origin }) => origin === instance.origin),
  }));
}

/** By name: those that have an instance, and those that a route waits for. */
function servicesIn({ config, source }: Directory): Service[] {
  const routed = config.routes.flatMap(
    ({ serviceId, split = [] }) => serviceId ?? split.map((part) => part.serviceId),
  );
  const listed = [...config.services].flatMap(([serviceId, { instances }]) => (instances ? [serviceId] : []));
  return [...new Set([...source.serviceIds(), ...listed, ...routed])].sort().map((serviceId) => {
    const fixed = (config.services.get(serviceId) ?? config.serviceDefaults).instances?.map(
      ({ url, zone, metadata = {} }): Instance => ({
        id: url,
        serviceId,
        origin: url,
        status: 'UP',
        zone,
        metadata,
      }),
    );
    return { serviceId, fixed: fixed !== undefined, instances: fixed ?? source.instances(serviceId) };
  });
}

function tally(instances: readonly Instance[]): ServiceView['statuses'] {
  const statuses: ServiceView['statuses'] = {};
  for (const { status } of instances) statuses[status] = (statuses[status] ?? 0) + 1;
  return statuses;
}

/** Spring Boot Admin, for one, has services put their passwords in their metadata. */
function masked(metadata: Instance['metadata']): Instance['metadata'] {
  return Object.fromEntries(
    Object.entries(metadata).map(([key, value]) => [key, isSecretName(key) ? MASK : value]),
  );
}
