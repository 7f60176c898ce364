// Which plugins a configuration switches on, where, and with what settings.
import type { PlacedConfig } from '../../../config/build.ts';
import { formatKey, relax, type Segment } from '../../../config/key.ts';
import type { RouteConfig } from '../../../config/model.ts';
import {
  ConfigError,
  type Findings,
  formatProblem,
  inFileOrder,
  type Problem,
} from '../../../config/problem.ts';
import { parseFlag } from '../../../config/property.ts';
import { closestName } from '../../../config/short/shape.ts';
import { messageOf } from '../../../runtime/errors.ts';
import { isPlainObject } from '../../../runtime/objects.ts';
import { isSecretName, MASK, masked, maskText } from '../../../runtime/secrets.ts';
import { isDisabled } from '../../request/chain.ts';
import type { NamedPlugin } from '../plugin.ts';
import type { PluginUse, Settings } from '../use.ts';
import { checkSettings } from './schema.ts';

/** One plugin's entry in one `plugins` section. */
interface Entry {
  path: Segment[];
  given: unknown;
}

/**
 * Throws a ConfigError with every bad setting. `filters` are the names of the plain filters, and `foreign`
 * the keys under `plugins` that are the application's own.
 */
export async function choosePlugins(
  plugins: readonly NamedPlugin[],
  filters: readonly string[],
  loaded: PlacedConfig,
): Promise<{ uses: PluginUse[]; warnings: Problem[]; foreign: string[] }> {
  const findings: Findings = { errors: [], warnings: [] };
  const read = (section: Record<string, unknown> | undefined, path: Segment[]) =>
    entriesOf(section ?? {}, [...path, 'plugins'], plugins, filters, loaded, findings);
  const { config, routeKeys } = loaded;
  const atTop = read(config.plugins, []);
  const atRoutes = config.routes.map((route, index) =>
    read(route.plugins, ['routes', routeKeys[index] ?? route.id]),
  );

  const uses: PluginUse[] = [];
  for (const named of plugins) {
    const { name } = named;
    if (isDisabled(config.filters, { name })) continue;
    const secrets = new Set<string>();
    const settle = (entries: (Entry | undefined)[]) =>
      settingsOf(named, entries, loaded, findings.errors, secrets);
    const top = await settle([atTop.get(name)]);
    const own = new Map<RouteConfig, Settings | undefined>();
    for (const [index, route] of config.routes.entries()) {
      const entry = atRoutes[index]?.get(name);
      if (entry) own.set(route, await settle([atTop.get(name), entry]));
    }
    if (!top && ![...own.values()].some(Boolean)) continue;
    uses.push({
      ...named,
      top,
      isShared: true,
      secrets: [...secrets],
      settingsOf: (route) => (own.has(route.model ?? route) ? own.get(route.model ?? route) : top),
    });
  }
  // A slip in the top-level settings shows again in each route that merges them.
  const errors = new Map(findings.errors.map((problem) => [formatProblem(problem), problem]));
  if (errors.size > 0) throw new ConfigError(inFileOrder([...errors.values()]));
  const foreign = Object.keys(config.plugins ?? {}).filter(
    (written) =>
      loaded.writtenAt(['plugins', written])?.mayBeForeign &&
      !plugins.some(({ name }) => relax(name) === relax(written)),
  );
  return { uses, warnings: findings.warnings, foreign };
}

/** By the plugin's own name. */
function entriesOf(
  section: Record<string, unknown>,
  sectionPath: Segment[],
  plugins: readonly NamedPlugin[],
  filters: readonly string[],
  loaded: PlacedConfig,
  findings: Findings,
): Map<string, Entry> {
  const names = plugins.map(({ name }) => name);
  const entries = new Map<string, Entry>();
  for (const [written, given] of Object.entries(section)) {
    const path = [...sectionPath, written];
    const at = loaded.writtenAt(path);
    const name = names.includes(written) ? written : names.find((each) => relax(each) === relax(written));
    const problem = (message: string) => ({ place: at?.place, key: at?.key, message });
    if (name !== undefined) {
      if (entries.has(name))
        findings.errors.push(problem(`names the plugin ${name} a second time; join the two`));
      entries.set(name, { path, given });
      continue;
    }
    // The primary has passed the file, so a worker can meet only the application's own names.
    if (!at || isOff(given)) continue;
    const dotted = names.find((each) => each.startsWith(`${written}.`));
    const meant = dotted ? `[${dotted}]` : closestName(written, names);
    const known =
      names.length > 0
        ? `the plugins are ${names.join(', ')}`
        : 'add its file to filters/, or its package to filters.packages';
    const message = filters.includes(written)
      ? 'this is a filter, which always runs and takes no settings; a plugin has setup() and no type'
      : `no such plugin; ${meant ? `did you mean "${meant}"?` : known}`;
    if (!at.mayBeForeign || meant) findings.errors.push(problem(message));
    else
      findings.warnings.push(problem("is taken for the application's own key, as no plugin has that name"));
  }
  return entries;
}

/** Merges the entries, the later over the earlier. Gives nothing where the plugin is off. Adds to the last two. */
async function settingsOf(
  { name, plugin }: NamedPlugin,
  all: (Entry | undefined)[],
  loaded: PlacedConfig,
  errors: Problem[],
  allSecrets: Set<string>,
): Promise<Settings | undefined> {
  if (!all.at(-1) || isOff(all.at(-1)?.given)) return undefined;
  const entries = all.filter((entry): entry is Entry => entry !== undefined && !isOff(entry.given));
  const given = entries.map((entry) => (isOn(entry.given) ? {} : entry.given)).reduce(merge);
  const writtenAt = (path: Segment[]) =>
    entries.map((entry) => loaded.writtenAt([...entry.path, ...path])).findLast(Boolean);

  const secretPaths: Segment[][] = [];
  for (const [path, value] of leavesOf(given)) {
    const { property, place, key } = writtenAt(path) ?? {};
    if (property?.flaw) errors.push({ place, key, message: property.flaw });
    const isHidden = property?.indirect ?? property?.remote;
    if (
      typeof value === 'boolean' ||
      value === null ||
      value === '' ||
      !(isHidden || path.some(isSecretName))
    )
      continue;
    secretPaths.push(path);
    allSecrets.add(typeof value === 'string' ? value : JSON.stringify(value));
  }
  const secrets = [...allSecrets];
  const isText = (path: Segment[]) => {
    const property = writtenAt(path)?.property;
    // YAML's `0.50` and `True` arrive as text too, so that a version such as `1.10` loses nothing.
    if (typeof property?.value !== 'string') return true;
    return Boolean(property.indirect ?? property.remote ?? /\.properties$/i.test(property.place.file));
  };
  const { value, issues } = await checkSettings(plugin.settings, given, isText).catch((error: unknown) => ({
    value: undefined,
    issues: [{ path: [], message: `the schema of ${name} failed: ${messageOf(error)}` }],
  }));
  for (const { path, message } of issues) {
    const depth = path.findLastIndex((_, index) => writtenAt(path.slice(0, index + 1))) + 1;
    const { place, key = `plugins.${name}` } = writtenAt(path.slice(0, depth)) ?? {};
    const missing = depth < path.length ? `.${formatKey(path.slice(depth))}` : '';
    errors.push({ place, key: key + missing, message: maskText(message, secrets) });
  }
  return { value, key: JSON.stringify(given), shown: secretPaths.reduce(maskedAt, masked(value, secrets)) };
}

/** A schema may have changed a secret so that its text is no longer found. */
function maskedAt(shown: unknown, [first, ...rest]: Segment[]): unknown {
  if (first === undefined) return typeof shown === 'boolean' ? shown : MASK;
  if (Array.isArray(shown))
    return shown.map((item: unknown, index) => (index === first ? maskedAt(item, rest) : item));
  if (!isPlainObject(shown)) return shown;
  const inner = ([name, item]: [string, unknown]) => [
    name,
    relax(name) === relax(first) ? maskedAt(item, rest) : item,
  ];
  return Object.fromEntries(Object.entries(shown).map(inner));
}

function flagOf(given: unknown): boolean | undefined {
  if (typeof given === 'boolean') return given;
  // A variable can only be text. 0 and 1 are more likely settings than switches.
  return typeof given === 'string' && !/\d/.test(given) ? parseFlag(given) : undefined;
}

function isOff(given: unknown): boolean {
  return flagOf(given) === false;
}

function isOn(given: unknown): boolean {
  return given === null || given === '' || flagOf(given) === true;
}

/** Maps merge key by key, and anything else is replaced whole. */
function merge(base: unknown, over: unknown): unknown {
  if (!isPlainObject(base) || !isPlainObject(over)) return over;
  const merged = Object.entries(over).map(([key, value]) => [key, merge(base[key], value)] as const);
  return { ...base, ...Object.fromEntries(merged) };
}

function leavesOf(value: unknown, path: Segment[] = []): [Segment[], unknown][] {
  if (Array.isArray(value)) return value.flatMap((item, index) => leavesOf(item, [...path, index]));
  if (!isPlainObject(value)) return [[path, value]];
  return Object.entries(value).flatMap(([key, item]) => leavesOf(item, [...path, key]));
}
