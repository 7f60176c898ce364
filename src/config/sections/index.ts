import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { actuator } from './actuator.ts';
import { compatibility } from './compatibility.ts';
import { configClient } from './config-client.ts';
import { configServer } from './config-server.ts';
import { discovery } from './discovery.ts';
import type { FeatureKeys, Keys } from './feature-keys.ts';
import { filters } from './filters.ts';
import { nginx } from './nginx.ts';
import { observabilitySections } from './observability.ts';
import { plugins } from './plugins.ts';
import { redis } from './redis.ts';
import { registry } from './registry.ts';
import { routes } from './routes.ts';
import { routing } from './routing.ts';
import { server } from './server.ts';
import { serviceSections } from './services.ts';
import { matching, oneOf } from './values.ts';

const name = matching('a name such as edge-gateway', /./).transform((id) => id.toLowerCase());

/**
 * The whole short spelling. Relaxed names, unknown keys, environment variables and the schema for editors
 * all follow from it.
 */
export function shortSpelling(folder: Folder, features: readonly FeatureKeys[]) {
  const keys = features.map((feature) => feature.keys(folder));
  const keysAt = (place: 'top' | 'tls' | 'routing' | 'route') =>
    Object.assign({}, ...keys.map((each) => each[place])) as object;
  const targets = features.flatMap(({ target }) => target ?? []);
  return z.object({
    name: name.prefault('gatewright').describe("The gateway's own service id."),
    server: server(folder, keysAt('tls')),
    registry: registry(folder),
    discovery: discovery(folder),
    configServer: configServer(folder),
    configClient: configClient(folder),
    nginx: nginx(folder),
    forwarder: oneOf('built-in', 'undici', 'http-proxy')
      .prefault('built-in')
      .describe('What carries plain requests.'),
    routing: routing(keysAt('routing')),
    routes: routes(keysAt('route'), targets),
    compatibility,
    ...serviceSections(folder),
    ...withNestedKeys(keysAt('top') as z.ZodRawShape, keys),
    redis,
    filters,
    plugins: plugins.prefault({}).describe('Plugins that are on for every route, and their settings.'),
    actuator,
    ...observabilitySections,
    info: z.record(z.string(), z.unknown()).prefault({}).describe('Anything, shown at /actuator/info.'),
  });
}

function withNestedKeys(top: z.ZodRawShape, keys: Keys[]): object {
  const sections = { ...top };
  for (const [name, added] of keys.flatMap(({ within = {} }) => Object.entries(within))) {
    const section = sections[name] as z.ZodOptional<z.ZodObject>;
    sections[name] = section
      .unwrap()
      .extend(added)
      .optional()
      .describe(section.description ?? '');
  }
  return sections;
}
