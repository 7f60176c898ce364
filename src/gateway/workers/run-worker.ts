import { LiveAdminTokens } from '../../auth/live-admin-tokens.ts';
import { InstanceList } from '../../discovery/sources.ts';
import { readyToExit } from '../../runtime/exit.ts';
import { createLogger } from '../../runtime/log.ts';
import { guardOutput, outputOf } from '../../runtime/output.ts';
import { Engine } from '../engine.ts';
import { resourceHealth, watchResources } from '../observe/resources.ts';
import type { Feature } from '../plugins/feature.ts';
import { surviveStrayErrors } from '../plugins/loader/stray-errors.ts';
import { createForwarder } from '../proxy/forwarders/create.ts';
import type { LocalEndpoints } from '../request/local-endpoints.ts';
import type { BuiltSnapshot } from '../snapshot-builder.ts';
import { applyLists, feedInstances } from './instance-feed.ts';
import { endWithPrimary } from './orphan-guard.ts';
import { CORE, Lines, type PrimaryCalls, type WorkerCalls, type WorkerSetup } from './protocol.ts';
import { relay, serveRelayed } from './relay.ts';
import { keepSpareDescriptors } from './spare-descriptors.ts';

/** A worker process: an engine on the public port, steered by the primary. */
export async function runWorker(features: readonly Feature[]): Promise<void> {
  const adminTokens = await LiveAdminTokens.create();
  const source = new InstanceList();
  const lines = new Lines(process as Required<NodeJS.Process>);
  let engine: Engine;
  let prepared: BuiltSnapshot | undefined;
  let localPrefixes: string[] = [];
  let pluginEndpoints: LocalEndpoints;
  let served: Promise<{ url: string }> | undefined;

  function setUp(setup: WorkerSetup): void {
    const output = { isTTY: setup.isTTY, write: (line: string) => outputOf('stdout').write(line) };
    const log = createLogger(setup.logLevel, output);
    const withSpares = keepSpareDescriptors();
    const forwarder = createForwarder('built-in');
    surviveStrayErrors(log);
    endWithPrimary(setup.primaryPid, log);
    watchResources(log);
    engine = new Engine({
      filtersFolder: setup.filtersFolder,
      source,
      features,
      primary: (coordinator) => lines.connector(coordinator),
      adminTokens,
      log,
    });
    feedInstances(engine.source.found, (lists) => primary.updateInstances(lists));
    if (setup.hasActuatorPort) pluginEndpoints = engine.local.takeAll();
    engine.local.mount({
      prefixes: () => localPrefixes,
      owns: (method, path) => primary.owns(method, path),
      serve: (ctx) =>
        withSpares(() => relay(ctx, setup.primaryUrl, forwarder, engine.snapshot.config.server)),
    });
    // The primary stops workers with a signal, and a terminal or systemd signals them all at once.
    let stopped: Promise<unknown> | undefined;
    const close = () => engine.close().finally(() => readyToExit(log));
    const stop = () => void (stopped ??= close().finally(() => process.exit()));
    process.on('SIGTERM', stop).on('SIGINT', stop);
  }

  const calls: WorkerCalls = {
    setUp,
    ping() {},
    useAdminSecret: (secret) => adminTokens.use(secret),
    updateInstances: (lists) => applyLists(source, lists),
    async prepare(config, texts) {
      // The primary has already checked it, with the places for errors.
      const placed = {
        config,
        placeOf: () => undefined,
        routePlaces: [],
        routeKeys: [],
        writtenAt: () => undefined,
      };
      prepared = (await engine.builder.build(placed, texts)).snapshot;
    },
    commit(prefixes) {
      if (prepared) engine.apply(prepared);
      prepared = undefined;
      localPrefixes = prefixes;
    },
    discard() {
      prepared = undefined;
      engine.plugins.discard();
    },
    listen: (port) => engine.listen({ ...engine.snapshot.config.server, port }),
    pluginEndpointsUrl: async () => (await (served ??= serveRelayed(pluginEndpoints))).url,
    health: async () => new Map([...resourceHealth(), ...(await engine.health())]),
    plugins: () => engine.live.plugins(),
    metrics: () => engine.live.metrics(),
    routes: () => engine.live.routes(),
    breakers: () => engine.live.breakers(),
    usage: () => engine.live.usage(),
    force: (name, state) => engine.live.force(name, state),
    callsTo: (serviceId, origin) => engine.live.callsTo(serviceId, origin),
  };

  guardOutput();
  const primary = lines.connect<PrimaryCalls>(CORE, calls);
  // SIGHUP asks the primary to reload.
  process.on('SIGHUP', () => {});
  await primary.ready();
}
