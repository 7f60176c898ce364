import { MAX_DEPTH, MAX_PROFILES } from './limits.ts';
import { relax } from './key.ts';
import { resolvePlaceholders } from './placeholders.ts';
import { ConfigError, problemAt } from './problem.ts';
import { PropertyIndex, splitCommas, type Property, type PropertySource } from './property.ts';

export interface ProfileOptions {
  env: NodeJS.ProcessEnv;
  /** Takes the place of `spring.profiles.active`. */
  profiles?: string[];
}

const CONDITION = /^spring\.(profiles|config\.activate\.onprofile)(\[\d+\])?$/;
/** A profile becomes part of a file's name, so it must not hold a path. */
const PROFILE_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.+@-]{0,99}$/u;

/** The profiles that are on, the one with the last word last. Profile files, in `specific`, can only include more. */
export function activeProfiles(
  sources: PropertySource[],
  { env, profiles = [] }: ProfileOptions,
  specific: PropertySource[] = [],
): string[] {
  const always = sources.filter((source) => conditionsOf(source).length === 0);
  const named = (key: string, among: PropertySource[]) => profilesUnder(key, among, always, env);

  const chosen = profiles.length > 0 ? profiles.map((name) => checked(name)) : named('active', always);
  const active = new Set([...named('include', always), ...chosen]);
  if (active.size === 0) named('default', always).forEach((name) => active.add(name));
  if (active.size === 0) active.add('default');

  // A set's iterator also visits what is added on the way.
  for (const profile of active) {
    if (active.size > MAX_PROFILES) {
      throw new ConfigError([{ message: `more than ${MAX_PROFILES} profiles are active` }]);
    }
    const selected = selectByProfile([...specific, ...sources], [...active]);
    const included = selected.toReversed().flatMap((source) => named('include', [source]));
    [...named(`group.${profile}`, always), ...included].forEach((name) => active.add(name));
  }
  return [...active];
}

/** Keeps the documents that have no condition, or one that `profiles` meets. */
export function selectByProfile(sources: PropertySource[], profiles: string[]): PropertySource[] {
  return sources.filter((source) => {
    const terms = conditionsOf(source).flatMap((property) =>
      splitCommas(property.text).map((term) => ({
        isNegation: /^![^&|()]+$/.test(term),
        holds: evaluate(term, profiles, property),
      })),
    );
    // In a comma list, every `!name` must hold, and one of the others.
    const wanted = terms.filter(({ isNegation }) => !isNegation);
    const isExcluded = terms.some(({ isNegation, holds }) => isNegation && !holds);
    return !isExcluded && (wanted.length === 0 || wanted.some(({ holds }) => holds));
  });
}

/**
 * Ranks a document as Spring Boot did before 2.4, which is what a Zuul runs on: by the last profile that its
 * `spring.profiles` names, wherever it stands in its file. Expressions rank just above no condition.
 */
export function rankByProfile(source: PropertySource, profiles: string[]): number {
  const terms = conditionsOf(source)
    .filter(({ path }) => path[1] === 'profiles')
    .flatMap(({ text }) => splitCommas(text));
  return Math.max(-1, ...terms.map((term) => Math.max(profiles.indexOf(term), -0.5)));
}

export function conditionsOf({ properties }: PropertySource): Property[] {
  return properties.filter(
    ({ path, key, text }) => path[0] === 'spring' && text && CONDITION.test(relax(key)),
  );
}

function profilesUnder(
  name: string,
  sources: PropertySource[],
  scope: PropertySource[],
  env: NodeJS.ProcessEnv,
): string[] {
  const key = `spring.profiles.${name}`;
  const variable = env[key.toUpperCase().replaceAll('.', '_')];
  if (variable) return splitCommas(variable).map((profile) => checked(profile));

  const springOnly = sources.map((source) => ({
    ...source,
    properties: source.properties.filter(({ path }) => path[0] === 'spring'),
  }));
  const properties = new PropertyIndex(springOnly).all(key);
  if (properties.length === 0) return [];
  return resolvePlaceholders([{ name: key, properties }], env, scope)
    .flatMap((source) => source.properties)
    .flatMap((property) => {
      if (property.flaw) throw new ConfigError([problemAt(property, property.flaw)]);
      return splitCommas(property.text).map((profile) => checked(profile, property));
    });
}

function checked(profile: string, property?: Property): string {
  if (PROFILE_NAME.test(profile)) return profile;
  const message = `expected a profile's name, of letters, digits and - _ . + @, but found ${JSON.stringify(profile)}`;
  throw new ConfigError([property ? problemAt(property, message) : { message }]);
}

/** Evaluates an expression such as `prod & (eu | !us)`. */
function evaluate(expression: string, profiles: string[], property: Property): boolean {
  const tokens = (expression.match(/[!&|()]|[^!&|()\s]+/g) ?? []).reverse();
  const fail = (): never => {
    const message =
      'expected a profile expression such as "prod & (eu | !us)"; mixing & and | needs brackets';
    throw new ConfigError([problemAt(property, message)]);
  };

  function operand(depth: number): boolean {
    const token = tokens.pop();
    if (token === undefined || '&|)'.includes(token) || depth > MAX_DEPTH) return fail();
    if (token === '!') return !operand(depth + 1);
    if (token !== '(') return profiles.includes(token);
    const value = chain(depth + 1);
    return tokens.pop() === ')' ? value : fail();
  }

  function chain(depth: number): boolean {
    const values = [operand(depth)];
    const operator = tokens.at(-1) === '&' ? '&' : '|';
    while (tokens.at(-1) === operator) {
      tokens.pop();
      values.push(operand(depth));
    }
    return operator === '&' ? values.every(Boolean) : values.some(Boolean);
  }

  const value = chain(0);
  return tokens.length === 0 ? value : fail();
}
