// The gateway as `check` and `explain` need it: it reads all that a start would, and serves nothing.
import type { Config } from '../config/model.ts';
import { fixedSource } from '../discovery/sources.ts';
import { Engine, type EngineOptions } from '../gateway/engine.ts';
import { type Describers, describeWay } from '../gateway/explain/describe.ts';
import type { Explainer } from '../gateway/explain/explain.ts';
import { GuardedRoutes } from '../gateway/guards/guarded-routes.ts';
import { RouteTable } from '../gateway/routing/route-table.ts';
import { FEATURES } from './features.ts';

const NO_ADMINS = { issue: () => '', verify: () => undefined };

export function offlineEngine(
  options: Pick<EngineOptions, 'filtersFolder' | 'log'> & Partial<EngineOptions>,
): Engine {
  return new Engine({ features: FEATURES, source: fixedSource({}), adminTokens: NO_ADMINS, ...options });
}

/** `registered` are the services that get automatic routes. */
export function offlineExplainer(
  config: Config,
  registered: string[] = [],
  plugins: Omit<Describers, 'features'> = {},
): Explainer {
  const table = new RouteTable(config, () => registered);
  return {
    table,
    guarded: new GuardedRoutes(table),
    features: FEATURES,
    reports: plugins.reports,
    describe: (hops) => describeWay({ config, hops, hasFile: true }, { features: FEATURES, ...plugins }),
  };
}
