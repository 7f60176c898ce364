import { parseKey, relax, type Segment } from '../key.ts';
import { parseFlag, type PropertyIndex, type Scalar } from '../property.ts';

/** Which of Spring's programs a file was written for. */
export type Role = 'gateway' | 'eureka' | 'config-server';

/** What is known of the whole configuration. */
export interface FileContext {
  properties: PropertyIndex;
  /** Whether any key starts with this top-level name. */
  hasSection: (name: string) => boolean;
  /** The profiles that are on. */
  profiles: string[];
  /** The names of its sources. */
  files: string[];
  /** Known only where the command line says so. `roleOf` also goes by the keys. */
  declaredRole?: Role;
}

/** What a rule may know besides its own key. */
export interface RuleContext extends FileContext {
  text: string;
  /** What the pattern's `{names}` matched. */
  names: Record<string, string>;
}

export interface Translation {
  /** Where this is false, the key goes on to the later rules. */
  applies?(context: RuleContext): boolean;
  /** The target is a map of texts, where Spring keeps a list's items as `tags.0` and `tags.1`. */
  isFlat?: boolean;
  /** Changes the value on the way. */
  convert?(context: RuleContext): Scalar;
  /** Short keys and values that follow from this key, unless the user sets them. */
  implies?(context: RuleContext): Record<string, Scalar>;
  /** Gives the reason when, with this value or beside other keys, the key does not take effect. */
  unless?(context: RuleContext): Exception | false;
}

export interface Exception {
  verdict: 'no-meaning' | 'unsupported';
  note: string;
  /** To serve without the key would be unsafe, so it is an error. */
  isFatal?: boolean;
  /** A guard may be lost with it. */
  isSecurity?: boolean;
  /** What follows from the key all the same. */
  implies?: Record<string, Scalar>;
}

export const unused = (note: string): Exception => ({ verdict: 'no-meaning', note });

/**
 * What becomes of the Spring keys that match `pattern`. In a pattern, names are relaxed, `{name}` is one
 * segment, a leading `{name}` may hold dots, `{index}` is a list index, and a last `**` is any number of
 * segments. List indexes at the end of a key always match. What `**` and those matched is added to `shortKey`.
 */
export interface Rule extends Translation {
  pattern: string;
  verdict: 'honoured' | 'no-meaning' | 'unsupported' | 'ignored';
  shortKey?: string;
  note?: string;
}

/** Without `shortKey`, the key works through other rules, or through what it implies. */
export function honoured(pattern: string, shortKey?: string, translation?: Translation): Rule {
  return { pattern, verdict: 'honoured', shortKey, ...translation };
}

export function negate({ text }: RuleContext): Scalar {
  return parseFlag(text) === undefined ? text : !parseFlag(text);
}

/** Keys that tune something which this gateway does not have or need. They pass in silence. */
export function noMeaning(note: string, ...patterns: string[]): Rule[] {
  return patterns.map((pattern) => ({ pattern, verdict: 'no-meaning', note }));
}

/** Keys whose effect the user will miss. Each gets a warning. */
export function unsupported(note: string, ...patterns: string[]): Rule[] {
  return patterns.map((pattern) => ({ pattern, verdict: 'unsupported', note }));
}

/** Keys of Spring's that are no concern of a gateway. */
export function ignored(...patterns: string[]): Rule[] {
  return patterns.map((pattern) => ({ pattern, verdict: 'ignored' }));
}

export interface RuleMatch {
  rule: Rule;
  names: Record<string, string>;
  rest: Segment[];
}

/** Returns a function that finds the first of `rules` to match a key, of those that `accepts` takes. */
export function ruleFinder(rules: Rule[]) {
  const compiled = rules.map((rule) => ({
    rule,
    parts: rule.pattern.split('.').map((part) => (variableOf(part) ? part : relax(part))),
  }));
  return (path: Segment[], accepts?: (match: RuleMatch) => boolean): RuleMatch | undefined => {
    const relaxed = path.map(relax);
    for (const { rule, parts } of compiled) {
      const match = matchParts(parts, path, relaxed);
      if (match && accepts?.({ rule, ...match }) !== false) return { rule, ...match };
    }
    return undefined;
  };
}

function matchParts(
  parts: string[],
  path: Segment[],
  relaxed: string[],
): Omit<RuleMatch, 'rule'> | undefined {
  const hasLeadingName = parts[0]?.startsWith('{');
  if (!hasLeadingName && parts[0] !== relaxed[0]) return undefined;
  // How many more segments than one the leading name takes.
  const shift = hasLeadingName ? relaxed.indexOf(parts[1] ?? '', 1) - 1 : 0;
  if (shift < 0) return undefined;

  const names: Record<string, string> = {};
  for (const [index, part] of parts.entries()) {
    const at = index + shift;
    if (part === '**') return { names, rest: path.slice(at) };
    const variable = variableOf(part);
    const kind = variable === 'index' ? 'number' : 'string';
    if (variable ? typeof path[at] !== kind : part !== relaxed[at]) return undefined;
    if (variable) names[variable] = path.slice(index === 0 ? 0 : at, at + 1).join('.');
  }
  const rest = path.slice(parts.length + shift);
  return rest.every((segment) => typeof segment === 'number') ? { names, rest } : undefined;
}

/** Puts the matched names into a short key such as `services.{service}.timeout`. */
export function fillKey(template: string, names: Record<string, string>): Segment[] {
  return parseKey(template).map((part) =>
    part === '{index}' ? Number(names.index) : (names[variableOf(String(part)) ?? ''] ?? part),
  );
}

export function variableOf(part: string): string | undefined {
  return part.startsWith('{') ? part.slice(1, -1) : undefined;
}
