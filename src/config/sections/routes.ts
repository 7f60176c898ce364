import { z } from 'zod';
import type { RouteConfig } from '../model.ts';
import { fallback } from './fallback.ts';
import {
  headerName,
  headers,
  isServiceId,
  mapOf,
  method,
  parseHttpUrl,
  parsePathPattern,
  pathPattern,
  serviceId,
} from './http-values.ts';
import { plugins } from './plugins.ts';
import { orNone } from './resilience.ts';
import { condition, pathStep, routeRules } from './route-rules.ts';
import { data, duration, flag, integer, list, matching, oneOf, regex, text, trimmed } from './values.ts';

type Target = Pick<RouteConfig, 'serviceId' | 'url'>;

/** The text decides the kind, whichever key it came under. Blank names no target. */
function parseTarget(location: string): Target | undefined {
  if (location === '') return {};
  if (/^forward:(\/\S*)?$/.test(location)) return { url: location === 'forward:' ? 'forward:/' : location };
  const url = parseHttpUrl(location);
  if (url)
    return url.username || url.password
      ? undefined
      : { url: url.protocol + location.slice(url.protocol.length) };
  return isServiceId(location) ? { serviceId: location.toLowerCase() } : undefined;
}

const target = trimmed('a service id, an http(s) URL without a password, or forward:/path', parseTarget);

const hostPattern = matching('a host such as *.example.com', /^[\w*.:[\]-]+$/).transform((host) =>
  host.toLowerCase(),
);

const notEmpty = [(items: unknown[]) => items.length > 0, 'expected at least one item'] as const;

const match = z.object({
  host: list(hostPattern)
    .refine(...notEmpty)
    .optional()
    .describe('Hosts, which may hold *.'),
  method: list(method)
    .refine(...notEmpty)
    .optional()
    .describe('HTTP methods. GET includes HEAD. TRACE gets 405 unless it is named here.'),
  headers: headers.optional().describe('Headers and their values, which may hold *.'),
  query: z
    .record(z.string(), text)
    .optional()
    .describe('Query parameters and their values, which may hold *.'),
  all: z.array(condition).optional().describe('Conditions by regular expression, cookie, time or address.'),
});

const rewrite = z.object({
  from: regex.describe(
    'A regular expression, whose first match is replaced in the stripped, still encoded path.',
  ),
  to: text.describe('What takes its place; $1 is the first group.'),
});

const headerEdits = z.object({
  set: headers.prefault({}).describe('Headers to set.'),
  remove: list(headerName).prefault([]).describe('Headers to remove.'),
});

const split = mapOf(serviceId, integer(0, 1_000_000, 'a weight'))
  .transform((weights) => Object.entries(weights).map(([serviceId, weight]) => ({ serviceId, weight })))
  .refine((shares) => shares.some(({ weight }) => weight > 0), 'expected a service with a weight above 0');

const metadata = data
  .refine((value) => typeof value === 'object' && !Array.isArray(value), 'expected keys below it')
  .transform((value) => (value ?? {}) as Record<string, unknown>);

const fields = z.object({
  id: matching("a route's name", /./).optional().describe("The route's key when left out."),
  path: pathPattern.optional().describe('An Ant pattern. /<key>/** when left out.'),
  serviceId: target.optional().describe("The service to call. The route's key when there is no target."),
  url: target.optional().describe('An http(s) URL or forward:/path. It wins over serviceId.'),
  split: split.optional().describe('Services and their weights.'),
  stripPrefix: flag
    .prefault(true)
    .describe('Take the path up to the slash before its first * off before forwarding.'),
  sensitiveHeaders: list(headerName)
    .optional()
    .describe('Replaces routing.sensitiveHeaders. An empty list drops nothing.'),
  protocol: oneOf('http1', 'http2').optional().describe("Overrides the service's."),
  retryable: flag.optional().describe("Overrides the service's."),
  timeout: duration.optional().describe("Overrides the service's."),
  stallTimeout: orNone(duration).optional().describe("Overrides the service's."),
  fallback: fallback.optional().describe("Overrides the service's."),
  addHostHeader: flag
    .optional()
    .describe('Overrides routing.addHostHeader. false also holds for an nginx cluster.'),
  rewriteLocation: flag.optional().describe('Overrides routing.rewriteLocation.'),
  shareGuards: flag.optional().describe('Overrides routing.shareGuards for requests that take this route.'),
  match: match.optional().describe('Further conditions, which must all hold.'),
  rewrite: z
    .union([rewrite, z.array(pathStep)])
    .optional()
    .describe('Changes the path that is sent on, at once or in steps.'),
  ...routeRules.shape,
  requestHeaders: headerEdits.optional().describe('Changes to the headers that are sent on.'),
  responseHeaders: headerEdits.optional().describe('Changes to the headers that the client gets.'),
  plugins: plugins.optional().describe('Settings for this route, over the top-level ones. false is off.'),
  metadata: metadata.optional().describe('Any values, for filters to read as ctx.route.metadata.'),
});

type Fields = z.output<typeof fields>;

function longhand(featureKeys: object, targets: string[]) {
  return fields.extend(featureKeys as Record<never, never>).superRefine((route, context) => {
    const [first, second] = [
      ...(targetOf(route) ? ['serviceId or a url'] : []),
      ...namedIn(route, ['split', ...targets]),
    ];
    for (const [index, { plugin }] of (route.match?.all ?? []).entries()) {
      // Without settings it would not be asked, and the condition would always hold.
      if (!plugin || ![undefined, false, 'false'].includes(route.plugins?.[plugin] as string)) continue;
      const message = "switch this plugin on in the route's plugins too";
      context.addIssue({ code: 'custom', path: ['match', 'all', index, 'plugin'], message });
    }
    if (route.breaker && !targetOf(route)?.url) {
      const message = "only a url route has a breaker of its own; set the service's under services";
      context.addIssue({ code: 'custom', path: ['breaker'], message });
    }
    if (!second) return;
    context.addIssue({
      code: 'custom',
      path: [second],
      message: `a route with a ${second} cannot also have a ${first}`,
    });
  });
}

function namedIn(route: Fields, keys: string[]): string[] {
  return keys.filter((key) => route[key as keyof Fields] !== undefined);
}

/** `/users/**`, or `/users/**=target`. Zuul takes the id from the path, not from the key. */
function parseShorthand(value: string): Fields | undefined {
  const [, pattern = '', location = ''] = /^([^=]*)=?(.*)$/s.exec(value) ?? [];
  const path = parsePathPattern(pattern.trim());
  const url = parseTarget(location.trim());
  if (!path || !url) return undefined;
  return { id: path.slice(1).replaceAll('/*', '').replaceAll('*', ''), path, url, stripPrefix: true };
}

const shorthand = trimmed('a path pattern such as /users/**, or keys such as path and url', parseShorthand, [
  { type: 'string' },
]);

/** `targets` are those of the features' keys that take the place of a service. */
export function routes(featureKeys: object, targets: string[]) {
  return z
    .record(z.string(), z.union([longhand(featureKeys, targets), shorthand]))
    .transform(
      (record) => new Map(Object.entries(record).map(([key, route]) => [key, toRoute(key, route, targets)])),
    )
    .prefault({})
    .describe('Routes by name. The first that matches wins.');
}

function targetOf({ url, serviceId }: Fields): Target | undefined {
  return [url, serviceId].find((given) => given?.url ?? given?.serviceId);
}

function toRoute(key: string, route: Fields, targets: string[]): RouteConfig {
  const { id = key, path = `/${key}/**`, ...others } = route;
  delete others.url;
  delete others.serviceId;
  const [answeredBy] = namedIn(route, targets);
  if (answeredBy) return { id, path, answeredBy, ...(others as Omit<typeof others, keyof Target>) };
  const destination: Target =
    (route.split ?? route.forServices) ? {} : (targetOf(route) ?? { serviceId: key.toLowerCase() });
  // The manager checks admin tokens itself, so it must get the Authorization header.
  if (destination.serviceId === 'nginx-manager') others.sensitiveHeaders ??= ['cookie', 'set-cookie'];
  return { id, path, ...destination, ...(others as Omit<typeof others, keyof Target>) };
}
