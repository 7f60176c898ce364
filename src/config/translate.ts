// Sorts every key into the short spelling's, Spring's or neither, and gives each its short key.
import { formatKey, relax, type Segment } from './key.ts';
import { KeyJudge } from './key-judge.ts';
import { bareKey, isInOwnSection, namesakes, withOwnSection } from './ownership.ts';
import { placeholderNames } from './placeholders.ts';
import { problemAt, type Findings } from './problem.ts';
import { PropertyIndex, type Property, type PropertySource, type Scalar, splitCommas } from './property.ts';
import type { Setting } from './short/tree.ts';
import { unknownKeyProblem } from './short/unknown-keys.ts';
import { SPRING_SECTIONS } from './spring/index.ts';
import { impliedByProfiles } from './spring/config-choice.ts';
import { compileGateway } from './spring/gateway/compile.ts';
import { type FileContext, fillKey, type Role, type RuleContext, type RuleMatch } from './spring/rule.ts';
import { roleOf } from './spring/role.ts';
import { type KeyVerdict, type Outcome, unsupportedWarnings, verdictsOn } from './verdicts.ts';
import type { Vocabulary } from './vocabulary.ts';

export interface RankedSource {
  /** With its placeholders resolved. */
  resolved: PropertySource;
  written: PropertySource;
  rank: number;
}

/** What is known of a file besides its keys. */
export interface Circumstances {
  profiles?: string[];
  role?: Role;
}

/** Its `${name}` is a group of the pattern, not a placeholder. */
export const MAPPER_TEMPLATE = 'routing.serviceMapper.template';
const ACTIVE = 'spring.profiles.active';

export function translate(
  vocabulary: Vocabulary,
  given: RankedSource[],
  findings: Findings,
  circumstances: Circumstances = {},
) {
  const sorted = withOwnSection(
    vocabulary,
    given.map(({ resolved }) => resolved),
  );
  const sources = given.map((source, index) => ({ ...source, resolved: sorted[index] ?? source.resolved }));
  const translator = new Translator(vocabulary, sources, findings, circumstances);
  const verdicts = translator.translate(
    sources.flatMap(({ resolved, written, rank }) =>
      resolved.properties.map((property, index) => ({
        property,
        written: written.properties[index] ?? property,
        rank,
      })),
    ),
  );
  translator.followProfiles(sources);
  findings.warnings = findings.warnings.concat(unsupportedWarnings(verdicts));
  const { settings, implied, isSpringFile, referenced, hasOwnSection } = translator;
  // Of two keys that imply one setting, the higher must come last.
  const byRank = implied.toSorted((a, b) => a.causeRank - b.causeRank);
  return {
    settings: translator.compiled.concat(settings, byRank),
    verdicts,
    isSpringFile,
    referenced,
    hasOwnSection,
    role: translator.role,
  };
}

interface Entry {
  property: Property;
  written: Property;
  rank: number;
}

class Translator {
  readonly settings: Setting[] = [];
  /** Kept apart, so that they do not change the order of routes. */
  readonly implied: (Setting & { causeRank: number })[] = [];
  /** From Spring Cloud Gateway's keys. They come first, so that a short key for a route does not move it. */
  readonly compiled: Setting[] = [];
  readonly isSpringFile: boolean;
  /** Whether there are keys under `gatewright:`. */
  readonly hasOwnSection: boolean;
  readonly #vocabulary: Vocabulary;
  readonly #findings: Findings;
  readonly #file: FileContext;
  readonly #sections = new Set<string>();
  /** Top-level names that placeholders refer to: the user's own variables. */
  readonly referenced = new Set<string>();
  readonly #judge: KeyJudge;
  readonly #namesakes: Set<string>;

  constructor(
    vocabulary: Vocabulary,
    sources: RankedSource[],
    findings: Findings,
    { profiles, role }: Circumstances,
  ) {
    const written = sources.flatMap((source) => source.written.properties);
    const all = sources.flatMap((source) => source.resolved.properties);
    this.isSpringFile =
      (role ?? 'gateway') !== 'gateway' || written.some((property) => showsSpring(vocabulary, property));
    this.hasOwnSection = all.some(isInOwnSection);
    const placeholders = written.flatMap(({ text }) => placeholderNames(text));
    this.#namesakes = this.isSpringFile ? namesakes(vocabulary, all, placeholders) : new Set();
    const isRead = (property: Property) => !this.#isApplications(property);
    const properties = indexOf(sources, isRead);
    this.#vocabulary = vocabulary;
    this.#findings = findings;
    this.#judge = new KeyJudge(vocabulary, findings, this);
    this.#file = {
      properties,
      hasSection: (name) => this.#sections.has(relax(name)),
      declaredRole: role,
      profiles: profiles ?? splitCommas(properties.text(ACTIVE) ?? ''),
      files: sources.filter(({ rank }) => rank <= 0).map(({ written }) => written.name),
    };
    for (const { path } of all.filter(isRead)) this.#sections.add(relax(path[0] ?? ''));
    for (const name of placeholders) this.referenced.add(name.replace(/[.[].*/s, ''));
  }

  get role(): Role {
    return this.isSpringFile ? roleOf(this.#file) : 'gateway';
  }

  translate(entries: Entry[]): KeyVerdict[] {
    const { values, outcomes, siblings } = compileGateway(entries, this.#file, this.#findings);
    for (const { path, value, property } of values) {
      const located = this.#vocabulary.locate(path);
      if (located.isKnown && !path.includes('__proto__'))
        this.compiled.push({ path: located.path, shape: located.shape, value, property, rank: -Infinity });
      else this.#judge.refuse(problemAt(property, `cannot be set as ${formatKey(path)}`));
    }
    const judged = entries.map((entry) => ({
      ...entry,
      outcome: outcomes.get(entry.property) ?? this.#outcomeOf(entry),
    }));
    // A guard that is added to a route must hold on each of its paths.
    for (const setting of this.settings.filter(({ path }) => path[0] === 'routes')) {
      for (const key of siblings.get(String(setting.path[1])) ?? [])
        this.settings.push({ ...setting, path: setting.path.with(1, key) });
    }
    return verdictsOn(this.#vocabulary, judged, this.isSpringFile || this.hasOwnSection);
  }

  #isApplications({ owner, path, isVariable }: Property): boolean {
    return owner ? owner === 'application' : !isVariable && this.#namesakes.has(relax(path[0] ?? ''));
  }

  /** A profile can switch on a config server's back end that has no key. */
  followProfiles(sources: RankedSource[]): void {
    const property = this.#file.properties.all(ACTIVE)[0] ?? sources[0]?.resolved.properties[0];
    if (!property) return;
    const { values, refusal } = impliedByProfiles(this.#file);
    if (refusal) this.#judge.refuse({ place: property.place, message: refusal });
    else this.#imply(values, { property, rank: 0 });
  }

  #outcomeOf(entry: Entry): Outcome {
    const { path, owner } = entry.property;
    if (this.#isApplications(entry.property) && !this.#vocabulary.findRule(path))
      return this.#judge.applications(entry.property);
    const located = this.#vocabulary.locate(path);
    if (located.isKnown) return this.#set(entry, path, valueOf(entry.property));
    if (owner === 'gateway')
      return this.#judge.refuse(unknownKeyProblem(entry.property, located.depth, located.parent));
    // Deep in a short section nothing is Spring's, not even below a route called `ribbon`.
    const match =
      located.depth <= 1 &&
      this.#vocabulary.findRule(path, (one) => one.rule.applies?.(this.#contextOf(entry, one)) ?? true);
    if (match) return this.#apply(entry, match);
    return located.depth === 0
      ? this.#judge.section(entry.property)
      : this.#judge.key(entry.property, located);
  }

  #contextOf({ property }: Entry, { names }: RuleMatch): RuleContext {
    return { ...this.#file, text: property.text, names };
  }

  #apply(entry: Entry, match: RuleMatch): Outcome {
    const { rule, names, rest } = match;
    const { property } = entry;
    const context = this.#contextOf(entry, match);
    const exception = rule.unless?.(context) || undefined;
    if (exception?.isFatal) return this.#judge.refuse(problemAt(property, exception.note));
    const { verdict, note } = exception ?? rule;
    this.#imply(exception?.implies ?? {}, entry, names);
    if (verdict !== 'honoured') return { verdict, note, ...(exception?.isSecurity && { isSecurity: true }) };

    this.#imply(rule.implies?.(context) ?? {}, entry, names);
    if (!rule.shortKey) return { verdict };
    const value = rule.convert ? rule.convert(context) : valueOf(property);
    return this.#set(
      entry,
      [...fillKey(rule.shortKey, names), ...(rule.isFlat ? rest.map(String) : rest)],
      value,
    );
  }

  #imply(values: Record<string, Scalar>, { property, rank }: Omit<Entry, 'written'>, names = {}): void {
    for (const [key, value] of Object.entries(values)) {
      const located = this.#vocabulary.locate(fillKey(key, names));
      const cause = { property: { ...property, flaw: undefined }, causeRank: rank };
      if (located.isKnown) this.implied.push({ ...located, value, ...cause, rank: -Infinity });
    }
  }

  #set({ property, written, rank }: Entry, shortPath: Segment[], value: Scalar): Outcome {
    const located = this.#vocabulary.locate(shortPath);
    if (!located.isKnown) return this.#judge.translated(property, shortPath, located);
    const { shape } = located;
    const path = shape.isData ? asWritten(located.path, located.free ?? 0, property) : located.path;
    if (path.includes('__proto__'))
      return this.#judge.refuse(problemAt(property, '__proto__ cannot be used as a name'));
    // Service ids ignore case, so two spellings of one must merge.
    if (path[0] === 'services' && typeof path[1] === 'string') path[1] = path[1].toLowerCase();

    const shortKey = formatKey(path);
    const given =
      shortKey === MAPPER_TEMPLATE ? { value: written.text, property: written } : { value, property };
    this.settings.push({ path, shape, rank, ...given });
    return { verdict: 'honoured', shortKey };
  }
}

function indexOf(sources: RankedSource[], isRead: (property: Property) => boolean): PropertyIndex {
  const bare = (property: Property) => (property.owner ? { ...property, key: bareKey(property) } : property);
  return new PropertyIndex(
    sources
      .toSorted((a, b) => b.rank - a.rank)
      .map(({ resolved }) => ({ ...resolved, properties: resolved.properties.filter(isRead).map(bare) })),
  );
}

/** The environment and the choice of profiles say nothing about who a file was written for. */
export function showsSpring(vocabulary: Vocabulary, { path, key, indirect }: Property): boolean {
  if (indirect || /^spring\.(profiles|config\.activate)/.test(key)) return false;
  return (
    SPRING_SECTIONS.includes(relax(path[0] ?? '')) ||
    (path[1] === 'ribbon' && !vocabulary.locate(path).isKnown)
  );
}

/** Joins again the dotted names among the last `free` segments, so that `api.example.com` stays one name. */
function asWritten(path: Segment[], free: number, { joints = [], path: written }: Property): Segment[] {
  const joined = path.slice(0, path.length - free);
  let isInName = false;
  for (let index = written.length - free; index < written.length; index++) {
    const segment = written[index] ?? '';
    const isJoint = joints.includes(index);
    joined.push(isJoint && isInName ? `${joined.pop()}.${segment}` : segment);
    // A key that begins above the data, such as `quota.limits.daily`, nests all the way.
    isInName ||= !isJoint;
  }
  return joined;
}

/** Keeps the YAML type where that loses nothing: `8080` is a number, and `1.10` and `no` stay text. */
function valueOf({ value, text }: Property): Scalar {
  return value === null || String(value) === text ? value : text;
}
