import type { PlacedConfig } from '../config/build.ts';
import type { Config } from '../config/model.ts';
import { AddressList } from '../runtime/address-list.ts';
import { UserError } from '../runtime/errors.ts';
import type { Logger } from '../runtime/log.ts';
import { compatibilityFilters } from './built-in/index.ts';
import { GuardedRoutes } from './guards/guarded-routes.ts';
import * as api from './plugins/api.ts';
import type { Feature, Prepared } from './plugins/feature.ts';
import { noTexts, PluginLoader, type PluginTexts } from './plugins/loader/loader.ts';
import type { NamedPlugin } from './plugins/plugin.ts';
import { RouteChains } from './plugins/route-chains.ts';
import type { Running, RunningPlugins } from './plugins/running-plugins.ts';
import { choosePlugins } from './plugins/settings/choose.ts';
import { standInsFor } from './plugins/stand-ins.ts';
import { chooseFeatures, type PluginUse } from './plugins/use.ts';
import type { BalancingRule } from './request/balancing-rule.ts';
import { toEntry } from './request/chain.ts';
import type { BuiltInFilter } from './request/exchange.ts';
import type { NamedFilter } from './request/filter.ts';
import type { Snapshot } from './request/snapshot.ts';
import { type RoutableServices, RouteTable } from './routing/route-table.ts';
import { Targets } from './routing/targets.ts';

/** With what the gateway needs to swap it in and to show it. */
export interface BuiltSnapshot extends Snapshot {
  readonly chains: RouteChains;
  /** The features and the users' plugins that are on. */
  readonly uses: readonly PluginUse[];
  /** Those of them that are set up in this process. */
  readonly running: readonly Running[];
  /** From these a worker builds the same filters and rules, whatever has become of the files. */
  readonly texts: PluginTexts;
  /** Lets the plugins apply it to their live state. */
  activate(): void;
}

export interface SnapshotSources {
  features: readonly Feature[];
  filtersFolder: string;
  /** What an embedding program or a test adds to those in the folder. */
  extraFilters?: readonly NamedFilter[];
  extraPlugins?: readonly NamedPlugin[];
  /** Default true. Users' plugins are set up only in a process that does. */
  carriesRequests?: boolean;
  createTargets?: (config: Config) => Targets;
  log: Logger;
}

interface BuilderParts {
  plugins: RunningPlugins;
  builtIns: readonly BuiltInFilter[];
  routableServices: RoutableServices;
}

/** Builds snapshots, for serving and for `check`. Building changes nothing that serves. */
export class SnapshotBuilder {
  readonly #sources: SnapshotSources;
  readonly #parts: BuilderParts;
  readonly #loader = new PluginLoader({ ...api });

  constructor(sources: SnapshotSources, parts: BuilderParts) {
    this.#sources = sources;
    this.#parts = parts;
  }

  /** `files` are those to watch. An error has them too, as its cure may be in any. */
  async build(loaded: PlacedConfig, texts = noTexts()) {
    const { features, filtersFolder, extraFilters = [], extraPlugins = [] } = this.#sources;
    const { config } = loaded;
    const found = await this.#loader.load(filtersFolder, texts, config.filters.packages);
    const filters = [...found.filters, ...extraFilters];
    try {
      const names = filters.map(({ name }) => name);
      const present = [...found.plugins, ...extraPlugins];
      const standIns = standInsFor(loaded, present);
      const chosen = await choosePlugins([...present, ...standIns.plugins], names, loaded);
      const uses = [...(await chooseFeatures(features, config)), ...chosen.uses];
      const { snapshot, files } = await this.#assemble(loaded, filters, uses, texts);
      return {
        snapshot,
        warnings: [...chosen.warnings, ...standIns.warnings],
        foreignPlugins: chosen.foreign,
        files: [filtersFolder, ...found.files, ...files],
      };
    } catch (error) {
      this.#parts.plugins.discard();
      const { files = [] } = error as { files?: string[] };
      throw Object.assign(error as Error, { files: [...files, ...found.files] });
    }
  }

  async #assemble(loaded: PlacedConfig, filters: NamedFilter[], uses: PluginUse[], texts: PluginTexts) {
    const { carriesRequests = true, createTargets, log } = this.#sources;
    const { plugins, builtIns, routableServices } = this.#parts;
    const { config } = loaded;
    const { rules, files: ruleFiles } = await this.#loadRules(config, texts);
    const table = new RouteTable(config, routableServices);
    const targets = createTargets?.(config) ?? new Targets(config);
    const running = await plugins.prepare(
      uses.filter((use) => carriesRequests || use.isBuiltIn),
      { config, targets },
    );
    const prepared: Prepared[] = [];
    for (const { use, runner } of running) {
      if (use.isBuiltIn) prepared.push((await runner.hooks?.prepare?.(loaded, [...prepared])) ?? {});
    }
    const own = [
      ...(await compatibilityFilters(config.compatibility)),
      ...builtIns,
      ...prepared.flatMap((part) => part.filters ?? []),
    ];
    const entries = [
      ...filters.map((filter) => toEntry(filter, config.filters, false)),
      ...own.map((filter) => toEntry(filter, config.filters, true)),
    ];
    const chains = new RouteChains(entries, running, config, log);
    if (running.length > 0) chains.prepare(table.declared(), plugins.isReload);
    const snapshot: BuiltSnapshot = {
      config,
      table,
      guarded: new GuardedRoutes(table),
      chains,
      targets,
      rules,
      trustedProxies: new AddressList(config.server.trustedProxies),
      uses,
      running,
      texts,
      activate() {
        plugins.activate(running, { config, targets });
        for (const part of prepared) part.activate?.();
      },
    };
    return { snapshot, files: [...ruleFiles, ...prepared.flatMap(({ files = [] }) => files)] };
  }

  async #loadRules({ services, serviceDefaults, urlDefaults }: Config, texts: PluginTexts) {
    const named = [serviceDefaults, urlDefaults, ...services.values()].flatMap(
      ({ balancer }) => balancer.file ?? [],
    );
    const rules = new Map<string, BalancingRule>();
    const files: string[] = [];
    for (const file of new Set(named)) {
      const module = await this.#loader.loadModule(file, texts);
      if (typeof (module.value as Partial<BalancingRule> | undefined)?.choose !== 'function') {
        const problem = `${file}: a balancing rule exports { choose(instances, ctx) } by default`;
        throw Object.assign(new UserError(problem), { files: module.files });
      }
      rules.set(file, module.value as BalancingRule);
      files.push(...module.files);
    }
    return { rules, files };
  }
}
