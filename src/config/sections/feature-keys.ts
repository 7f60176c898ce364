import type { z } from 'zod';
import type { Folder } from '../folder.ts';
import type { Config, Guard, RouteConfig } from '../model.ts';
import type { Rule } from '../spring/rule.ts';

/** Keys, by where they stand. */
export interface Keys {
  top?: z.ZodRawShape;
  routing?: z.ZodRawShape;
  route?: z.ZodRawShape;
  /** In `server.tls`, where each can take the place of a certificate's files. */
  tls?: z.ZodRawShape;
  /** In the top-level section of another feature, by its name. That section must be an optional object. */
  within?: Record<string, z.ZodRawShape>;
}

/**
 * What a feature adds to the configuration. Relaxed names, environment variables, `check`, `convert` and the
 * JSON Schema all follow from it. The feature gives its keys their types by adding to `Config` and `RouteConfig`.
 */
export interface FeatureKeys {
  keys(folder: Folder): Keys;
  /** Its route key, if that takes the place of a `serviceId` or a `url`. */
  target?: string;
  /** What that target serves, if other routes can lead there too. They then share guards, as routes to one origin do. */
  locationOf?(route: RouteConfig): RouteConfig['location'];
  /** Spring's spellings of its keys. */
  spring?: Rule[];
  /**
   * Whether its top-level keys are the gateway's even in a Spring file. Without this, a section that does not
   * fit them is taken for the application's own, so that a new feature keeps no file from loading.
   */
  ownsSections?: boolean;
  /** How it protects a route. Requests that reach the route's target another way then meet this guard too. */
  guardOf?(route: RouteConfig, config: Config): Guard | undefined;
}
