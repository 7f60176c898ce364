// One route definition: first to a draft, and then to routes in the short spelling.
import { relax } from '../../key.ts';
import { splitCommas } from '../../property.ts';
import { corsOf } from './cors.ts';
import { cannot, CannotRun, Definition, millisOf } from './definition.ts';
import { type Compilation, Draft, type Keys, put } from './draft.ts';
import { FILTERS } from './filters.ts';
import { respell } from './mvc.ts';
import type { KeyNode } from './node.ts';
import { type Factory, PREDICATES } from './predicates.ts';
import { RESILIENCE_FILTERS } from './resilience.ts';

const ALL_FILTERS = { ...FILTERS, ...RESILIENCE_FILTERS };
/** These take a bean, and say themselves what they make of it. */
const TAKE_BEANS = ['RequestRateLimiter', 'ModifyRequestBody', 'ModifyResponseBody', 'ReadBody'];

function definitionsIn(node: KeyNode | undefined, file: Compilation): Definition[] {
  const items = node?.children() ?? [];
  // Spring takes a single text for a list of one.
  const definitions = (node?.value()?.text ? [node] : items).map((item) => new Definition(item));
  if (file.isMvc) definitions.forEach(respell);
  for (const { name, origin } of definitions) {
    if (!/^\w[\w-]*$/.test(name)) file.refuse(origin, 'expected Name=arguments, or the keys name and args');
  }
  return definitions;
}

export function readRoute(node: KeyNode, id: string, file: Compilation): Draft {
  // The oldest form is one line: `id=uri, predicate, predicate`.
  const [, name = id, line] = /^([^=]+)=(.*)$/s.exec(node.value()?.text ?? '') ?? [];
  const [uri = node.text('uri'), ...inLine] = splitCommas(line ?? '');
  const route = new Draft(name, node.origin);
  route.targetOrigin = node.at('uri')?.value();
  const [predicates, filters] = [
    [
      ...inLine.map((text) => new Definition(node.detached(text))),
      ...definitionsIn(node.at('predicates'), file),
    ],
    definitionsIn(node.at('filters'), file),
  ];
  if (!uri) file.refuse(node.origin, 'the route has no uri');
  if (predicates.length === 0)
    file.refuse(node.origin, 'the route has no predicates; Path=/** takes every request');
  const forward = /^forward:\/*([^?#]*)/i.exec(uri ?? '')?.[1];
  route.target = forward === undefined ? targetOf(uri ?? '', route) : { url: 'forward:/' };
  const contextPath = file.isMvc && file.properties.text('server.servlet.contextPath')?.replace(/\/$/, '');
  if (contextPath) route.rewrite.push((route.contextStep = { prefix: contextPath }));
  applyDefinitions(route, predicates, filters, file);
  if (forward !== undefined) route.rewrite.splice(0, Infinity, { set: route.template(`/${forward}`) });

  const metadata = node.at('metadata');
  const cors = metadata?.at('cors');
  if (cors) route.keys.cors = corsOf(cors, file);
  const timeout = millisOf(metadata?.text('responseTimeout'));
  if (timeout !== undefined) route.keys.timeout = timeout > 0 ? timeout : NO_TIMEOUT;
  const connectTimeout = metadata?.text('connectTimeout');
  if (connectTimeout) route.keys.connectTimeout = connectTimeout;
  const data: Keys = {};
  for (const [path, { text }] of metadata?.leaves() ?? [])
    if (path.length > 0 && !/^((connect|response)timeout|cors)$/.test(relax(path[0] ?? '')))
      put(data, path, text);
  if (Object.keys(data).length > 0) route.keys.metadata = data;
  return route;
}

/** There is always a limit, and this one is in nobody's way. */
export const NO_TIMEOUT = 86_400_000;

/** Only the scheme, the host and the port count. */
function targetOf(uri: string, route: Draft): Keys {
  const [, scheme = '', host = ''] = /^([a-z][\w:+.-]*?):\/\/([^/?#]*)/i.exec(uri) ?? [];
  if (/^lb(:|$)/i.test(scheme)) return { serviceId: host.replace(/:\d+$/, '') };
  if (/^(http|ws)s?$/i.test(scheme))
    return { url: `${scheme.toLowerCase().replace('ws', 'http')}://${host}` };
  const kind = /^(fn|stream):/.exec(uri)?.[1];
  if (kind) route.await(`${kind}Target`, `${kind}: calls Java`);
  // Any other scheme, such as no://op, is not forwarded.
  if (scheme || kind) return { respond: { status: 200 } };
  // A number stands for a placeholder in `convert`. Any other text without a scheme is refused as a target.
  return { url: /^\d{14}$/.test(uri) ? uri : `http:${uri}` };
}

export function applyDefinitions(
  route: Draft,
  predicates: Definition[],
  own: Definition[],
  file: Compilation,
) {
  for (const definition of predicates) {
    if (!apply(definition, PREDICATES, 'predicate', route, file))
      route.match.all.push({ plugin: definition.name });
  }
  const ttl = globalCacheTtl(file);
  if (ttl) route.keys.cache = { ttl };
  // Spring numbers each list from 1 and sorts them together.
  const defaults = definitionsIn(file.own.at('defaultFilters'), file);
  for (let index = 0; index < Math.max(defaults.length, own.length); index++) {
    for (const definition of [defaults[index], own[index]])
      if (definition) apply(definition, ALL_FILTERS, 'filter', route, file);
  }
}

/** Switching the filter on caches every route, unless the global filter is off. */
function globalCacheTtl({ own }: Compilation): number | string | undefined {
  const ttl = own.text('filter.localResponseCache.timeToLive') ?? '5m';
  const isGlobal = own.flag('globalFilter.localResponseCache.enabled') !== false;
  return own.flag('filter.localResponseCache.enabled') && isGlobal ? (millisOf(ttl) ?? ttl) : undefined;
}

/** Returns false if it is left to a plugin. */
function apply(
  definition: Definition,
  factories: Record<string, Factory>,
  kind: string,
  route: Draft,
  file: Compilation,
): boolean {
  // MVC takes a name in any case.
  const [name = '', factory] =
    Object.entries(factories).find(([one]) => relax(one) === relax(definition.name)) ?? [];
  for (const property of definition.properties) {
    // Spring leaves a placeholder that it cannot fill, so `${segment}` reaches the regex as a group's name.
    const isGroup = /^Rewrite(Path|ResponseHeader)$/.test(name) && property.flaw?.includes('is not set');
    if (isGroup) file.excused.add(property);
  }
  try {
    if (!factory) cannot(`that ${kind} is not one of Spring Cloud Gateway's own`);
    if (!TAKE_BEANS.includes(name) && definition.args.some(([, value]) => /^#\{.*\}$/s.test(value.trim())))
      cannot('it has an argument in SpEL, which is not evaluated');
    factory(definition, route, file);
    return true;
  } catch (error) {
    if (!(error instanceof CannotRun)) throw error;
    route.await(
      definition.name,
      factory ? `that ${kind} cannot run, as ${error.message}` : error.message,
      definition,
    );
    return false;
  }
}

/** The short keys of the route for one of a draft's paths, but for its plugins. */
export function keysOf(route: Draft, path: string): Keys {
  const { match, edits, keys, rateLimit, wholePath } = route;
  const rewrite = wholePath ? [{ set: wholePath }] : route.rewrite;
  const filled = <Item>(items: Item[]) => (items.length > 0 ? items : undefined);
  // The usual case is the model's own stripPrefix, which costs a request least.
  const fixed = /^((?:\/(?:[^/*?{]+|\{service\}))+)\/\*\*$/i.exec(path)?.[1];
  const stripPrefix =
    rewrite.length === 1 && fixed !== undefined && rewrite[0]?.strip === fixed.split('/').length - 1;
  const timeouts = [...route.timeouts, (keys.timeout as number | undefined) ?? []].flat();
  return {
    path,
    ...route.target,
    stripPrefix,
    trailingSlash: route.trailingSlash && !/(\/|\/\*\*)$/.test(path) ? true : undefined,
    match: { ...match, all: filled(match.all) },
    rewrite: stripPrefix ? undefined : filled(rewrite),
    edits: {
      refuse: filled(edits.refuse),
      headers: filled(edits.headers),
      query: wholePath ? [{ clear: true }] : filled(edits.query),
      // A response passes the filters backwards.
      response: filled(edits.response.toReversed()),
    },
    rateLimit: filled(rateLimit),
    ...keys,
    timeout: timeouts.length > 0 ? Math.min(...timeouts) : undefined,
  };
}
