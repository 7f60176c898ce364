// Compiles Spring Cloud Gateway's keys to the short spelling. Unlike Zuul's, they cannot be mapped one by one.
import { relax, type Segment } from '../../key.ts';
import { type Findings, formatProblem, problemAt } from '../../problem.ts';
import type { Property, Scalar } from '../../property.ts';
import type { Outcome } from '../../verdicts.ts';
import type { FileContext } from '../rule.ts';
import { globalCors } from './cors.ts';
import type { Compilation, Draft, Keys } from './draft.ts';
import { locatorRoute } from './locator.ts';
import { KeyNode } from './node.ts';
import { keysOf, readRoute } from './route.ts';
import { emitDefaults, IDLE_KEYS, responseTimeout, unwantedHeaders } from './settings.ts';

const PREFIXES = ['.server.webflux', '.server.webmvc', '.mvc', ''].map((end) => `spring.cloud.gateway${end}`);
const OLD_PREFIX = /^spring\.cloud\.gateway\.(?!server\.|mvc\.)/i;

export interface Compiled {
  values: { path: Segment[]; value: Scalar; property: Property }[];
  /** For the keys that it has dealt with. The others are left to the rules. */
  outcomes: Map<Property, Outcome>;
  /** For a route with several paths: by its key, the keys of its further routes. */
  siblings: Map<string, string[]>;
}

export function compileGateway(
  entries: { property: Property; rank: number }[],
  context: FileContext,
  findings: Findings,
): Compiled {
  const compiled: Compiled = { values: [], outcomes: new Map(), siblings: new Map() };
  const [first] = entries;
  if (!first || context.properties.keysIn('spring.cloud.gateway').length === 0) return compiled;
  const read = { values: new Set<Property>(), notFlags: new Set<Property>() };
  const root = new KeyNode('', first.property, read);
  const prefix = PREFIXES.find((one) => context.properties.keysIn(one).length > 0) ?? '';
  const ranked = entries.toSorted((a, b) => a.rank - b.rank);
  for (const { property, rank } of ranked) root.insert(property, rank);
  const own = root.at(prefix);
  if (!own) return compiled;
  if ((own.flag('enabled') ?? root.flag('spring.cloud.gateway.enabled')) === false) {
    for (const [, property] of root.at('spring.cloud.gateway')?.leaves() ?? [])
      compiled.outcomes.set(property, { verdict: 'no-meaning', note: 'the gateway is not enabled' });
    return compiled;
  }
  // 4.3 takes both prefixes, so a file may have some keys under each.
  for (const { property, rank } of prefix.endsWith('webflux') ? ranked : []) {
    const name = String(property.path[3]);
    const isOld = OLD_PREFIX.test(property.key);
    if (isOld && context.properties.keysIn(prefix).every((key) => !isBelow(key, prefix, name)))
      own.insert(property, rank, 3);
  }

  const isMvc = prefix.endsWith('mvc');
  const reported = new Set<string>();
  const report = (level: keyof Findings, origin: Property, message: string, isSecurity?: boolean) => {
    const problem = { ...problemAt(origin, message), ...(isSecurity && { isSecurity }) };
    if (!reported.has(formatProblem(problem))) findings[level].push(problem);
    reported.add(formatProblem(problem));
  };
  const file: Compilation = {
    ...context,
    root,
    own,
    isMvc,
    excused: new Set(),
    emit: (keys, origin) => compiled.values.push(...flatten(keys, [], origin)),
    warn: (origin, message, isSecurity) => report('warnings', origin, message, isSecurity),
    refuse: (origin, message) => report('errors', origin, message),
  };
  const locator = locatorRoute(file);
  const routes = [...declaredRoutes(file, isMvc), ...(locator ? [locator] : [])];
  // A file that has Zuul's keys too keeps Zuul's defaults.
  const isAlone = !context.hasSection('zuul');
  if (isAlone) emitDefaults(file, locator !== undefined);
  else for (const route of routes) route.keys.sensitiveHeaders = [];
  emitRoutes(routes, file, compiled.siblings);

  for (const property of read.notFlags) {
    // A number stands for a placeholder in `convert`.
    if (!property.flaw && !/^\d{14}$/.test(property.text)) file.refuse(property, 'expected true or false');
  }
  for (const { property } of entries) {
    if (!read.values.has(property)) continue;
    compiled.outcomes.set(property, { verdict: 'honoured' });
    if (
      property.flaw &&
      !file.excused.has(property) &&
      context.properties.all(property.key).includes(property)
    )
      file.refuse(property, property.flaw);
  }
  // A section that is left empty.
  for (const node of own.children()) {
    if (node.children().length === 0 && node.origin.text === '')
      compiled.outcomes.set(node.origin, { verdict: 'honoured' });
  }
  const idle = (node: KeyNode | undefined, note: string) => {
    for (const [, property] of node?.leaves() ?? [])
      if (!compiled.outcomes.has(property)) compiled.outcomes.set(property, { verdict: 'no-meaning', note });
  };
  for (const key of IDLE_KEYS) idle(own.at(key), 'the gateway sees to this itself');
  for (const module of ['circuitbreaker', 'timelimiter']) {
    for (const [path, property] of root.at(`resilience4j.${module}`)?.leaves() ?? []) {
      if (compiled.outcomes.has(property)) continue;
      compiled.outcomes.set(
        property,
        path.some((name) => /^(slowcall|record|ignore)/.test(relax(name)))
          ? {
              verdict: 'unsupported',
              note: 'a breaker counts failed calls, timeouts and statusCodes, and nothing else',
            }
          : {
              verdict: 'no-meaning',
              note: 'no CircuitBreaker filter reads it; a half-open breaker has one probe',
            },
      );
    }
  }
  if (isAlone) idle(root.at('hystrix'), 'no Hystrix filter reads it');
  if (isAlone && !isMvc) idle(root.at('server.servlet'), 'WebFlux ignores it too');
  return compiled;
}

function isBelow(key: string, prefix: string, name: string): boolean {
  return key.slice(prefix.length + 1).split(/[.[]/)[0] === name.replace(/[-_]/g, '').toLowerCase();
}

function declaredRoutes(file: Compilation, isMvc: boolean): Draft[] {
  const listed = file.own.at('routes')?.children() ?? [];
  const named = file.own.at('routesMap')?.children() ?? [];
  return [...listed, ...named]
    .flatMap((node) => {
      if (node.flag('enabled') === false) return node.leaves().flatMap(() => []);
      const order = Number(node.text('order') ?? 0);
      if (!Number.isInteger(order))
        file.refuse(node.at('order')?.origin ?? node.origin, 'expected a whole number');
      const id = node.text('id') ?? (named.includes(node) ? node.name : `route-${node.name}`);
      const route = readRoute(node, id, file);
      if (order !== 0 && Number.isInteger(order)) route.keys.listedOrder = order;
      return { route, order: isMvc ? 0 : order };
    })
    .sort((a, b) => a.order - b.order)
    .map(({ route }) => route);
}

function emitRoutes(routes: Draft[], file: Compilation, siblings: Compiled['siblings']): void {
  const corsFor = globalCors(file);
  const unwanted = unwantedHeaders(file).map((remove) => ({ remove }));
  const [keys, taken] = [new Set<string>(), new Map<string, string>()];
  shareWeights(routes);
  emitBreakers(routes, file);
  for (const route of routes) {
    route.edits.headers.unshift(...unwanted);
    const usual = responseTimeout(file);
    if (route.timeouts.length > 0 && typeof usual === 'number') route.keys.timeout ??= usual;
    const isBalanced = route.target.serviceId ?? route.keys.forServices;
    if (file.own.flag('loadbalancer.use404') && isBalanced && !route.keys.fallbackPath)
      route.keys.ifMetadata ??= [];
    const own: string[] = [];
    for (const path of route.paths.length > 0 ? route.paths : ['/**']) {
      // Here a repeated path would replace the first, and there it never matches.
      const signature = JSON.stringify([path, route.match]);
      const earlier = taken.get(signature);
      if (earlier !== undefined) {
        file.warn(
          route.origin,
          `route "${route.id}" (${path}) can never match: route "${earlier}" comes first`,
        );
        continue;
      }
      taken.set(signature, route.id);
      let key = route.id;
      for (let count = 2; keys.has(key); count++) key = `${route.id}-${count}`;
      keys.add(key);
      own.push(key);
      const emit = (values: Keys, origin: Property) => file.emit({ routes: { [key]: values } }, origin);
      const { url, serviceId, ...short } = keysOf(route, path);
      emit(
        { id: key === route.id ? undefined : route.id, ...short, cors: short.cors ?? corsFor(path) },
        route.origin,
      );
      // A placeholder that is not set has been reported, and the target needs no second error.
      const { targetOrigin = route.origin } = route;
      if (!targetOrigin.flaw) emit({ url, serviceId }, targetOrigin);
      // Without conditions, `/**` would move to the end.
      if (
        path === '/**' &&
        route !== routes.at(-1) &&
        !routes.at(routes.indexOf(route) + 1)?.keys.forServices
      )
        if (route.match.all.length === 0 && !route.match.method) emit({ match: { all: [] } }, route.origin);
      for (const [name, { settings, note, origin }] of route.plugins)
        emit({ plugins: { [name]: settings }, awaits: { [name]: note } }, origin);
    }
    if (own[0] !== undefined) siblings.set(own[0], own.slice(1));
  }
}

function shareWeights(routes: Draft[]): void {
  const totals = new Map<string, number>();
  const draws = routes.flatMap(({ weight: given, match }) => {
    if (!given) return [];
    const from = totals.get(given.group) ?? 0;
    const draw = { group: given.group, from, to: from + given.weight, of: 0 };
    totals.set(given.group, draw.to);
    match.all.push({ draw });
    return draw;
  });
  for (const draw of draws) draw.of = totals.get(draw.group) ?? 0;
}

/** A breaker belongs to a service here, so the first route to it decides. */
function emitBreakers(routes: Draft[], file: Compilation): void {
  const given = new Map<string, string>();
  for (const { breaker, target, keys, origin, id } of routes) {
    const service = (target.serviceId as string | undefined)?.toLowerCase();
    if (!breaker) continue;
    if (target.url) keys.breaker = breaker;
    if (keys.forServices) file.emit({ serviceDefaults: { breaker } }, origin);
    if (!service) continue;
    if (!given.has(service)) {
      given.set(service, JSON.stringify(breaker));
      file.emit({ services: { [service]: { breaker } } }, origin);
    } else if (given.get(service) !== JSON.stringify(breaker)) {
      file.warn(
        origin,
        `route "${id}" shares the breaker of ${service}, with the settings of the first route to it`,
      );
    }
  }
}

function flatten(value: unknown, path: Segment[], origin: Property): Compiled['values'] {
  if (value === undefined) return [];
  const leaf = (given: Scalar, empty?: 'list') => {
    const text = String(given ?? '');
    // An error then names the line that the value came from, and quotes only the part that is wrong.
    const property = {
      ...origin,
      value: given,
      text,
      empty,
      lines: undefined,
      flaw: undefined,
      doubt: undefined,
    };
    return [{ path, value: given, property }];
  };
  if (Array.isArray(value))
    return value.length === 0
      ? leaf(null, 'list')
      : value.flatMap((item, at) => flatten(item, [...path, at], origin));
  if (typeof value !== 'object' || value === null) return leaf(value as Scalar);
  return Object.entries(value).flatMap(([key, item]) => flatten(item, [...path, key], origin));
}
