// What the user is told of each key, and which of the keys without effect need a warning.
import { relax, shownKey } from './key.ts';
import { placeholderNames } from './placeholders.ts';
import { type Place, type Problem, problemAt } from './problem.ts';
import type { Property } from './property.ts';
import type { Rule } from './spring/rule.ts';
import { isSecurityKey, JAVA_GUARD, JAVA_STEERING } from './spring/security.ts';
import { tracesGuard, tracesSteering } from './spring/traces.ts';
import type { Vocabulary } from './vocabulary.ts';

/** What became of one key. */
export interface KeyVerdict {
  key: string;
  place: Place;
  verdict: Rule['verdict'] | 'unknown';
  shortKey?: string;
  note?: string;
  /** The key guarded something, and does not here. */
  isSecurity?: boolean;
  /** The key is not ours, but a placeholder in one that is honoured takes its value. */
  isReferenced?: boolean;
}

export type Outcome = Omit<KeyVerdict, 'key' | 'place'>;

interface Judged {
  property: Property;
  /** With its placeholders. */
  written: Property;
  outcome: Outcome;
}

/** Files name their own variables after the registry, as in `server-addr: ${nacos.addr}`. */
const OWN_VARIABLE = /^(nacos|consul)\.[^.]+$/;

/** `hadJava` says whether an application may have read the keys that are not ours. */
export function verdictsOn(vocabulary: Vocabulary, judged: Judged[], hadJava: boolean): KeyVerdict[] {
  const namedBy = (some: Judged[]) =>
    new Set(some.flatMap(({ written }) => placeholderNames(written.text)).map(relax));
  const honoured = judged.filter(({ outcome }) => outcome.verdict === 'honoured');
  const used = namedBy(honoured);
  // `auth.jwt.secret: ${jwt.secret}` has taken that key over, and no other of its section.
  const takenOver = namedBy(
    honoured.filter(({ property: { path } }) => path[0] !== 'info' && vocabulary.locate(path).isKnown),
  );
  return judged.map(({ property, outcome }) => {
    const name = relax(property.key).replace(/\[\d+\]$/, '');
    if (OWN_VARIABLE.test(name) && used.has(name) && outcome.verdict === 'unsupported')
      outcome = { verdict: 'ignored' };
    const isReferenced = outcome.verdict === 'ignored' && used.has(name);
    const known = isReferenced ? { ...outcome, isReferenced } : outcome;
    const isHarmless = isReferenced && takenOver.has(name);
    return {
      key: shownKey(property.key),
      place: property.place,
      ...(isHarmless ? known : withLoss(property, known, hadJava && !property.key.startsWith('x-'))),
    };
  });
}

/** A key that has no effect here may have guarded or steered requests before. */
function withLoss(property: Property, outcome: Outcome, hadJava: boolean): Outcome {
  const { verdict, isReferenced, note = JAVA_STEERING } = outcome;
  if (verdict === 'honoured' || verdict === 'no-meaning') return outcome;
  const isGuard = isSecurityKey(property);
  if (verdict === 'unsupported') {
    const isLoud = isGuard || (property.key.startsWith('spring.cloud.gateway.') && tracesGuard(property));
    return isLoud ? { ...outcome, isSecurity: true } : outcome;
  }
  if (isGuard || (hadJava && tracesGuard(property)))
    return { verdict: 'unsupported', note: JAVA_GUARD, isSecurity: true };
  const mayHaveSteered = hadJava && verdict === 'ignored' && !isReferenced && tracesSteering(property);
  return mayHaveSteered ? { verdict: 'unsupported', note } : outcome;
}

/** One warning for each reason, as a section such as `zuul.ratelimit` may have dozens of keys. */
export function unsupportedWarnings(verdicts: KeyVerdict[]): Problem[] {
  const groups = new Map<string, { first: KeyVerdict; others: number }>();
  for (const verdict of verdicts.filter(({ verdict }) => verdict === 'unsupported')) {
    const section = verdict.note === JAVA_GUARD ? verdict.key.split('.', 1)[0] : '';
    const reason = `${verdict.isSecurity} ${verdict.note} ${section}`;
    const group = groups.get(reason);
    if (group) group.others++;
    else groups.set(reason, { first: verdict, others: 0 });
  }
  return Array.from(groups.values(), ({ first, others }) => ({
    ...problemAt(first, `has no effect${others > 0 ? ` (and ${others} more like it)` : ''}: ${first.note}`),
    ...(first.isSecurity && { isSecurity: true }),
  }));
}
