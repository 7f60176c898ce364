import { formatKey, relax, type Segment } from './key.ts';
import type { Property, PropertySource } from './property.ts';
import { shortKeyPatterns } from './short/shape.ts';
import { variableOf } from './spring/rule.ts';
import type { Vocabulary } from './vocabulary.ts';

const PREFIX = 'GATEWRIGHT';

interface Pattern {
  prefix: string;
  parts: string[];
  /** The length of the parts that are not placeholders. */
  exactness: number;
  /** Made when a variable first has the letters. */
  regex?: RegExp;
  /** What a variable must hold to match. Trying every regex on every variable would slow the start. */
  letters: string[];
}

/** Gives the patterns that a variable may match, the most exact first. */
type Finder = (variable: string) => Pattern[];

const FINDERS = new WeakMap<Vocabulary, Finder>();

/**
 * The variables that name a key: `ZUUL_STRIP_PREFIX` for Spring's, and `GATEWRIGHT_LOG_LEVEL` for the short
 * spelling's, where a bare `NAME` or `REGISTRY_PORT` would too often be meant for something else.
 */
export function environmentSource(
  vocabulary: Vocabulary,
  env: NodeJS.ProcessEnv,
  files: PropertySource[],
): PropertySource {
  const patternsFor = FINDERS.get(vocabulary) ?? finderOf(knownPatterns(vocabulary));
  FINDERS.set(vocabulary, patternsFor);
  let spellings: Map<string, string> | undefined;
  // A variable cannot show case or dashes, so a route or service is spelled as the files spell it.
  const spell = (name: string) =>
    (spellings ??= spellingsIn(files)).get(relax(name)) ?? name.toLowerCase().replaceAll('_', '-');

  // No pattern can tell the nesting of a plugin's settings, so the files' keys do.
  const ofPlugins = new Map(
    files
      .flatMap(({ properties }) => properties)
      .filter(({ path }) => path[0] === 'plugins')
      .map(({ path }) => [relax([PREFIX, ...path].join('').replaceAll('.', '')), path]),
  );
  const find = (variable: string) =>
    ofPlugins.get(relax(variable)) ?? pathOf(variable, patternsFor(variable), spell);

  const properties = Object.entries(env).flatMap(([variable, text]): Property[] => {
    const path = text === undefined || isServiceLink(text) ? undefined : find(variable);
    if (!path || text === undefined) return [];
    const place = { file: `environment variable ${variable}`, line: 0 };
    return [{ key: formatKey(path), path, value: text, text, place, indirect: true, isVariable: true }];
  });
  return { name: 'environment', properties };
}

/** Kubernetes and Docker set `SERVER_PORT=tcp://…` when there is a service called `server`. */
function isServiceLink(text: string): boolean {
  return /^(tcp|udp):\/\//.test(text);
}

/** Each reload asks about the same variables again. */
function finderOf(patterns: Pattern[]): Finder {
  const found = new Map<string, Pattern[]>();
  return (variable) => {
    const own = lettersOf(variable);
    const isInOwn = (letters: string) => own.includes(letters);
    const candidates = found.get(own) ?? patterns.filter(({ letters }) => letters.every(isInOwn));
    found.set(own, candidates);
    return candidates;
  };
}

function pathOf(
  variable: string,
  patterns: Pattern[],
  spell: (name: string) => string,
): Segment[] | undefined {
  for (const pattern of patterns) {
    const captures = (pattern.regex ??= regexOf(pattern)).exec(variable)?.slice(1);
    if (!captures) continue;
    const index = captures.pop();
    const path = pattern.parts.map((part) => {
      if (part === '{index}') return Number(captures.shift());
      return variableOf(part) ? spell(captures.shift() ?? '') : part;
    });
    return index === undefined ? path : [...path, Number(index)];
  }
  return undefined;
}

function spellingsIn(files: PropertySource[]): Map<string, string> {
  const names = new Set(files.flatMap(({ properties }) => properties.flatMap(({ path }) => path)));
  return new Map(Array.from(names, (name) => [relax(name), String(name)]));
}

function knownPatterns({ root, rules }: Vocabulary): Pattern[] {
  const short = shortKeyPatterns(root);
  const under = (section: string) => short.filter((key) => key.startsWith(`${section}.`));
  const spring = rules
    .filter(({ verdict }) => verdict === 'honoured')
    .flatMap(({ pattern, shortKey }) => {
      if (!pattern.endsWith('.**')) return [pattern];
      return shortKey ? under(shortKey).map((key) => pattern.slice(0, -3) + key.slice(shortKey.length)) : [];
    });
  const bare = [...spring, 'server.port', 'server.address', 'info.{name}.{name}', 'info.{name}'];
  // The most exact first: ZUUL_ROUTES_USERS_URL is the url of `users`, not a route called `users-url`.
  return [...short.map((key) => patternOf(key, `${PREFIX}_`)), ...bare.map((key) => patternOf(key, ''))].sort(
    (a, b) => b.exactness - a.exactness,
  );
}

function patternOf(key: string, prefix: string): Pattern {
  const parts = key.split('.');
  const fixed = parts.filter((part) => !variableOf(part));
  const letters = [prefix, ...fixed].filter(Boolean).map(lettersOf);
  return { prefix, parts, exactness: fixed.join('').length, letters };
}

function regexOf({ prefix, parts }: Pattern): RegExp {
  const words = parts.map((part) => {
    if (part === '{index}') return '(\\d{1,6})';
    return variableOf(part) ? '(.+?)' : part.replace(/(?<=[a-z])(?=[A-Z])/g, '[_-]?');
  });
  return new RegExp(`^${prefix}${words.join('[_.]')}(?:_(\\d{1,6})_?)?$`, 'i');
}

function lettersOf(text: string): string {
  return text.toLowerCase().replace(/[^a-z]/g, '');
}
