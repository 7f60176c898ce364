// Which of a request's guards are gone or weaker. Stricter ones are no loss.
import { isDeepStrictEqual } from 'node:util';
import type { RouteConfig } from '../../../config/model.ts';
import { parseFlag } from '../../../config/property.ts';
import type { AddressesConfig } from '../../../features/addresses/keys.ts';
import { nameOf } from '../../../features/auth/asked.ts';
import type { AuthRule } from '../../../features/auth/keys.ts';
import type { Limit } from '../../../features/rate-limit/limit.ts';
import { demandsOf, keyOf } from '../examples/values.ts';
import { type Outcome, routesMet } from '../outcome.ts';
import { lostAddresses, lostAuth, lostCors } from './access.ts';
import { type Finding, lost, unsure } from './finding.ts';
import { lostHeaderRules } from './header-rules.ts';
import { lostLimits } from './limits.ts';
import { judgeSettings } from './settings.ts';

/** The features' fields, as `explain` gives them to one who has the file. */
interface Guards {
  auth?: AuthRule[];
  addresses?: AddressesConfig[];
  limits?: Limit[];
}

/** A request that is now refused has lost nothing. */
export function lostGuards(old: Outcome, fresh: Outcome): Finding[] {
  if (!fresh.destination || fresh.explanation.endpoint) return [];
  if (!old.destination) return old.closedBy ? [lost(old.closedBy)] : [];
  const [had, has] = [guardsOf(old), guardsOf(fresh)];
  return [
    ...[
      ...lostAuth(had.auth ?? [], has.auth ?? []),
      ...lostAddresses(had.addresses ?? [], [...(has.addresses ?? []), ...matchedAddresses(fresh)]),
      ...lostLimits(had.limits ?? [], has.limits ?? []),
      ...lostRefusals(old, fresh),
      ...lostRestrictions(old, fresh),
    ].map(lost),
    ...judgeAuthorize(old, fresh),
    ...judgePlugins(old, fresh),
    ...judgeCors(old, fresh),
    ...lostHeaderRules(old, fresh),
  ];
}

/**
 * The conditions that kept a request from a target which it now reaches. A header or a host that only chose
 * between two routes kept nobody out.
 */
export function lostConditions(oldWay: Outcome, fresh: Outcome, wasRefused: boolean): Finding[] {
  const lists = guardsOf(fresh).addresses ?? [];
  const hops = new Set(
    oldWay.way.flatMap(({ route }) => route.match?.all ?? []).map(({ forwardedHop }) => forwardedHop),
  );
  const [before, now] = [oldWay, fresh].map(({ way }) => {
    const matches = way.flatMap(({ route }) => route.match ?? []);
    // One more host is a new site, and not a way round.
    const demands = matches
      .flatMap(demandsOf)
      .map((one) => ({ name: keyOf(one), value: one.kind === 'host' ? '' : one.expression }));
    const plugins = matches.flatMap(({ all = [] }) => all.flatMap(({ plugin }) => plugin ?? []));
    return [...demands, ...plugins.map((name) => ({ name: `plugin ${name}`, value: '' }))];
  });
  const gone = (wasRefused ? (before ?? []) : []).filter(
    (one) => !now?.some((other) => isDeepStrictEqual(one, other)),
  );
  return [
    ...[...hops].flatMap((hop) =>
      lostAddresses(matchedAddresses(oldWay, hop), [
        ...lists,
        ...matchedAddresses(fresh),
        ...matchedAddresses(fresh, hop),
      ]),
    ),
    ...gone.map(({ name }) => `the condition on the ${name}`),
  ].map(lost);
}

function guardsOf({ explanation }: Outcome): Guards {
  return (explanation.guards ?? {}) as Guards;
}

/** A client can forge X-Forwarded-For, so a condition on it stands in for no list, but only for its like. */
function matchedAddresses({ way }: Outcome, hop?: number): AddressesConfig[] {
  return way
    .flatMap(({ route }) => route.match?.all ?? [])
    .flatMap(({ addresses, forwardedHop }) =>
      addresses && forwardedHop === hop ? { allow: addresses } : [],
    );
}

function lostRefusals(old: Outcome, fresh: Outcome): string[] {
  const refusalsOf = (outcome: Outcome) =>
    routesMet(outcome).flatMap(({ route }) => route.edits?.refuse ?? []);
  const has = refusalsOf(fresh);
  return refusalsOf(old).flatMap((had) => [
    ...(['bodyOver', 'headerOver'] as const)
      .filter((key) => (had[key] ?? Infinity) < Math.min(...has.map((one) => one[key] ?? Infinity)))
      .map((key) => `the refusal of a ${key.slice(0, -4)} over ${had[key]} bytes`),
    ...(had.without && !has.some(({ without }) => without === had.without)
      ? [`the refusal of a request without a ${had.without}`]
      : []),
  ]);
}

/** Any other feature that keeps strangers out, such as client certificates. */
function lostRestrictions(old: Outcome, fresh: Outcome): string[] {
  const labelsOf = ({ explanation: { features = [] } }: Outcome) =>
    features.filter(({ restricts }) => restricts).map(({ label }) => label);
  const known = ['Auth', 'Clients', 'Authorize', ...labelsOf(fresh)];
  return labelsOf(old).flatMap((label) => (known.includes(label) ? [] : label.toLowerCase()));
}

function judgeAuthorize(old: Outcome, fresh: Outcome): Finding[] {
  const askedOn = ({ way }: Outcome) =>
    way
      .flatMap(({ guarding }) => guarding.flatMap(({ route }) => route.authorize ?? []))
      .map((asked) => ({ ...asked, copyHeaders: [] }));
  const has = askedOn(fresh);
  return askedOn(old).flatMap((had) => {
    const heirs = has.filter((one) => nameOf(one) === nameOf(had));
    if (heirs.length === 0) return lost(`authorize: ${nameOf(had)}`);
    const findings = heirs.map((heir) => judgeSettings('authorize', had, heir));
    return findings.sort((a, b) => a.length - b.length)[0] ?? [];
  });
}

/** From the configuration alone, so that a plan runs no code of the change that it judges. */
function judgePlugins(old: Outcome, fresh: Outcome): Finding[] {
  const usesOn = (outcome: Outcome) => {
    const { plugins } = outcome.config;
    return routesMet(outcome).flatMap(({ route }) =>
      Object.entries({ ...plugins, ...route.plugins })
        .filter(([, own]) => own !== false && (typeof own !== 'string' || parseFlag(own) !== false))
        .map(([name, own]) => ({ name, settings: [plugins[name], own] })),
    );
  };
  const has = usesOn(fresh);
  const findings = usesOn(old).flatMap(({ name, settings }) => {
    const heirs = has.filter((one) => one.name === name);
    if (heirs.length === 0) return lost(`plugin ${name}`);
    const isSame = heirs.some((heir) => isDeepStrictEqual(heir.settings, settings));
    return isSame ? [] : unsure(`the settings of plugin ${name}`);
  });
  // A filter may read a route's metadata, as for the role that it needs.
  const metadataOf = ({ way }: Outcome): NonNullable<RouteConfig['metadata']> =>
    way.at(-1)?.route.metadata ?? {};
  const changed = Object.entries(metadataOf(old)).filter(
    ([key, value]) =>
      !/^(cors|(response|connect)-?timeout)$/i.test(key) && !isDeepStrictEqual(value, metadataOf(fresh)[key]),
  );
  return [...findings, ...changed.map(([key]) => unsure(`metadata.${key}, which a filter may read`))];
}

function judgeCors(old: Outcome, fresh: Outcome): Finding[] {
  const [had, has] = [old, fresh].map(
    ({ way, config }) => way.map(({ route }) => route.cors).find((own) => own !== undefined) ?? config.cors,
  );
  if (!had || old.explanation.endpoint) return [];
  return has ? lostCors(had, has).map(lost) : [unsure('cors, which is now left to the origin')];
}
