// Decides whether a key that sets nothing is ignored, warned of or refused.
import { relax, shownKey, type Segment } from './key.ts';
import { OWN_SECTION } from './ownership.ts';
import { formatProblem, type Findings, type Problem } from './problem.ts';
import type { Property } from './property.ts';
import { closestName, fieldNames, type Located } from './short/shape.ts';
import { unknownKeyProblem } from './short/unknown-keys.ts';
import { CHECKED_SECTIONS, SPRING_SECTIONS } from './spring/index.ts';
import type { Outcome } from './verdicts.ts';
import type { Vocabulary } from './vocabulary.ts';

type Unknown = Extract<Located, { isKnown: false }>;

interface FileTraits {
  isSpringFile: boolean;
  hasOwnSection: boolean;
  referenced: ReadonlySet<string>;
}

/** Zuul ignores a slip in its own route keys. A slip in one of ours could leave a route open. */
const ZUUL_ROUTE_KEYS = ['id', 'path', 'serviceId', 'url', 'stripPrefix', 'retryable', 'sensitiveHeaders'];

export class KeyJudge {
  readonly #vocabulary: Vocabulary;
  readonly #findings: Findings;
  readonly #file: FileTraits;
  readonly #reported = new Set<string>();

  constructor(vocabulary: Vocabulary, findings: Findings, file: FileTraits) {
    this.#vocabulary = vocabulary;
    this.#findings = findings;
    this.#file = file;
  }

  /** For a key in a section that has the name of one of ours. */
  applications({ owner, path, place }: Property): Outcome {
    const note = owner
      ? `beside ${OWN_SECTION}:, a bare section is the application's own`
      : "none of this section's keys is ours, so it is the application's own";
    // In a file that was never Spring's, it is more likely ours and misplaced.
    if (!this.#file.isSpringFile && !this.#file.referenced.has(String(path[0]))) {
      this.#report('warnings', {
        place: { ...place, line: 0 },
        key: String(path[0]),
        message: `has no effect: ${note}`,
      });
    }
    return { verdict: 'ignored', note };
  }

  /** For a top-level name that is neither ours nor known from Spring. */
  section(property: Property): Outcome {
    const [section = '', ...rest] = property.path;
    if (CHECKED_SECTIONS.includes(relax(section))) return this.#warnUnknown(property);
    if (/^(x-|\$schema$)/.test(String(section)) || this.#file.referenced.has(String(section)))
      return { verdict: 'ignored' };

    if (this.#file.hasOwnSection && !closestName(section, SPRING_SECTIONS)) return { verdict: 'ignored' };

    const { root, sharedSections } = this.#vocabulary;
    const problem = unknownKeyProblem(property, 0, root);
    if (!(this.#file.isSpringFile || this.#file.hasOwnSection) || /^\s/.test(String(section)))
      return this.refuse(problem);
    // An application's own `service.url` is no slip for `services`, but `service.users.instances` is.
    const meant = closestName(section, fieldNames(root));
    const isOurs = meant !== undefined && !sharedSections.includes(meant);
    if (isOurs && rest.length > 0 && takesValue(this.#vocabulary.locate([meant, ...rest])))
      return this.refuse(problem);
    const meantSpring = closestName(section, [...SPRING_SECTIONS, OWN_SECTION]);
    if (meant ?? meantSpring) {
      this.#report('warnings', {
        ...problem,
        message: `unknown key; did you mean "${meant ?? meantSpring}"?`,
      });
      return { verdict: 'unknown' };
    }
    return { verdict: 'ignored' };
  }

  /** For an unknown key inside a section of the short spelling. */
  key(property: Property, { depth, parent }: Unknown): Outcome {
    const problem = unknownKeyProblem(property, depth, parent);
    const isShared =
      this.#file.isSpringFile && depth === 1 && CHECKED_SECTIONS.includes(relax(property.path[0] ?? ''));
    const isSlip = closestName(property.path[depth] ?? '', fieldNames(parent));
    if (isShared && !isSlip) return this.#warnUnknown(property);
    if (!this.#file.isSpringFile || isSlip || !problem.message.startsWith('unknown key; expected'))
      return this.refuse(problem);
    const hint = `If "${property.path[0]}" is the application's own section, add a ${OWN_SECTION}: section for the gateway's keys`;
    return this.refuse({ ...problem, message: `${problem.message}. ${hint}` });
  }

  /** For a Spring key whose end, carried over as written, is unknown: `zuul.routes.users.colour`. */
  translated(property: Property, shortPath: Segment[], { depth, parent }: Unknown): Outcome {
    const problem = unknownKeyProblem(property, depth + property.path.length - shortPath.length, parent);
    const segment = shortPath[depth] ?? '';
    const meant = closestName(segment, fieldNames(parent));
    const isRouteKey = shortPath[0] === 'routes' && depth === 2 && typeof segment === 'string';
    if (!isRouteKey || (meant && !ZUUL_ROUTE_KEYS.includes(meant))) return this.refuse(problem);
    this.#report('warnings', problem);
    return { verdict: 'unknown' };
  }

  #warnUnknown(property: Property): Outcome {
    // A bare `zuul:` is an empty section, not an unknown key.
    const known = this.#vocabulary.rules.map(({ pattern }) => pattern);
    if (property.text === '' && isRulePrefix(property.key, known)) return { verdict: 'ignored' };
    const meant = closestName(property.key, known);
    const message = meant ? `unknown key; did you mean "${meant}"?` : 'unknown key';
    this.#report('warnings', { place: property.place, key: shownKey(property.key), message });
    return { verdict: 'unknown' };
  }

  refuse(problem: Problem): Outcome {
    this.#report('errors', problem);
    return { verdict: 'unknown' };
  }

  /** Once only, as every value below an unknown key has the same problem. */
  #report(level: keyof Findings, problem: Problem): void {
    const line = `${level} ${formatProblem(problem)}`;
    if (!this.#reported.has(line)) this.#findings[level].push(problem);
    this.#reported.add(line);
  }
}

function takesValue(located: Located): boolean {
  return located.isKnown && Boolean(located.shape.isValue);
}

function isRulePrefix(key: string, patterns: string[]): boolean {
  return patterns.some((pattern) => relax(pattern).startsWith(`${relax(key)}.`));
}
