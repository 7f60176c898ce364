import { inspect } from 'node:util';
import { distance } from 'fastest-levenshtein';
import { FILTER_TYPES } from '../request/filter.ts';
import type { Hooks, Plugin, PluginEndpoint } from './plugin.ts';

const KEYS = ['type', 'order', 'shouldFilter', 'run'];

const HOOKS = ['filters', 'matches', 'describe', 'health', 'endpoints', 'close'];

const ZUUL_KEYS = new Map([
  ['filterType', 'type'],
  ['filterOrder', 'order'],
]);

const EXAMPLE = "export default { type: 'pre', run(ctx) { … } }";

export interface Fault {
  /** The key to point at, if there is one. */
  key?: string;
  message: string;
}

/** The first reason why a default export is no filter. */
export function findFault(value: unknown): Fault | undefined {
  if (value === undefined || isEmpty(value)) {
    return {
      message: `It exports no filter. Write "${EXAMPLE}", or start its name with "_" if it is a helper.`,
    };
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    return { message: `The default export is ${show(value)}. Expected one object: "${EXAMPLE}".` };
  }
  return findMisspeltKey(value, KEYS) ?? findWrongValue(value as Record<string, unknown>);
}

/** Whatever has a `type`, or Zuul's name for it, is a filter, even if it has a `setup` of its own. */
export function isPlugin(value: unknown): value is Plugin {
  return (
    typeof value === 'object' &&
    value !== null &&
    'setup' in value &&
    !['type', 'filterType', 'run'].some((key) => key in value)
  );
}

export function findPluginFault(plugin: Plugin): Fault | undefined {
  const { settings } = plugin;
  if (typeof plugin.setup !== 'function') return { key: 'setup', message: '"setup" must be a function.' };
  if (settings !== undefined && typeof settings?.['~standard']?.validate !== 'function') {
    return {
      key: 'settings',
      message: `"settings" is ${show(settings)}. Expected a Standard Schema, such as z.object({ … }).`,
    };
  }
  const misplaced = HOOKS.find((key) => key in plugin);
  if (misplaced) return { key: misplaced, message: `"${misplaced}" belongs in what setup() returns.` };
  return findMisspeltKey(plugin, ['settings']);
}

/** Why what a `setup` returned cannot be used. A slip must not leave a route without its guard. */
export function findHooksFault(value: unknown): string | undefined {
  if (typeof value !== 'object' || Array.isArray(value) || (value && 'type' in value && 'run' in value)) {
    return `setup() returned ${show(value)}. Expected { filters: (settings, route) => [ … ] }.`;
  }
  const hooks = value as Hooks;
  const { endpoints = [], source } = hooks;
  const notCallable = (['filters', 'matches', 'describe', 'health', 'close'] as const).find(
    (key) => hooks[key] !== undefined && typeof hooks[key] !== 'function',
  );
  if (notCallable) return `"${notCallable}" must be a function.`;
  const isEndpoint = (endpoint?: Partial<PluginEndpoint>) =>
    typeof endpoint?.handle === 'function' &&
    /^(?:\/|(?:\/(?::[a-z_]\w*|[\w.~-]+))+)$/i.test(endpoint.path ?? '') &&
    /^(?:GET|POST|PUT|DELETE)$/.test(endpoint.method ?? 'GET');
  if (!Array.isArray(endpoints) || !endpoints.every(isEndpoint)) {
    return `"endpoints" must be a list such as [{ method: 'GET', path: '/usage/:client', handle(ctx) { … } }].`;
  }
  if (
    source &&
    !(['serviceIds', 'instances', 'onChange'] as const).every((key) => typeof source[key] === 'function')
  ) {
    return '"source" must be an InstanceList, or have serviceIds(), instances() and onChange().';
  }
  for (const key of keysOf(hooks).filter((one) => !HOOKS.includes(one))) {
    const isSlipFor = (hook: string) => distance(key.toLowerCase(), hook) <= (hook.length > 6 ? 2 : 1);
    // A value such as `closed: false` is the plugin's own state.
    const candidates = typeof Reflect.get(hooks, key) === 'function' ? HOOKS : ['filters', 'endpoints'];
    const meant = candidates.find((hook) => !Reflect.get(hooks, hook) && isSlipFor(hook));
    if (meant) return `Unknown key "${key}". Did you mean "${meant}"?`;
  }
  return undefined;
}

/** Other keys are the filter's own state and methods, so only near misses are refused. */
function findMisspeltKey(filter: object, keys: string[]): Fault | undefined {
  for (const key of keysOf(filter)) {
    const meant = keys.find((known) => ZUUL_KEYS.get(key) === known || isNear(key, known));
    if (meant && !(meant in filter))
      return { key, message: `Unknown key "${key}". Did you mean "${meant}"?` };
  }
  return undefined;
}

function isNear(key: string, known: string): boolean {
  const [a, b] = [key.toLowerCase(), known.toLowerCase()];
  const sorted = (word: string) => [...word].sort().join('');
  // `orders` is more likely to be state than a slip.
  if (a === 'orders') return false;
  return distance(a, b) <= (b.length > 5 ? 3 : 1) || sorted(a) === sorted(b);
}

function findWrongValue(filter: Record<string, unknown>): Fault | undefined {
  const { type, order, shouldFilter, run } = filter;
  const wrong = (key: string, expected: string): Fault => ({
    key,
    message: `"${key}" is ${filter[key] === undefined ? 'missing' : show(filter[key])}. Expected ${expected}.`,
  });
  if (!FILTER_TYPES.some((known) => known === type))
    return wrong('type', `one of ${FILTER_TYPES.join(', ')}`);
  if (order !== undefined && !Number.isFinite(order)) return wrong('order', 'a number');
  if (shouldFilter !== undefined && typeof shouldFilter !== 'function') {
    return wrong('shouldFilter', 'a function');
  }
  return typeof run === 'function' ? undefined : wrong('run', 'a function');
}

/** Includes the methods of a class instance. */
function keysOf(value: object | null): string[] {
  if (value === null || value === Object.prototype) return [];
  return [...Object.getOwnPropertyNames(value), ...keysOf(Object.getPrototypeOf(value) as object | null)];
}

/** A file without exports counts as CommonJS, and so exports `{}`. */
function isEmpty(value: unknown): boolean {
  return typeof value === 'object' && value !== null && keysOf(value).length === 0;
}

function show(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'a list';
  return inspect(value, { depth: -1, maxStringLength: 40 });
}
