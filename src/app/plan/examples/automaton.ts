// A regular expression as an automaton, which can be walked to find the texts that it matches.
import { JAVA_MARK, JavaRegex, quoteRegex } from '../../../runtime/java-regex.ts';

/** It takes one character, or with no `takes` leads on for free. The last state has no `next`. */
export interface State {
  id: number;
  /** The expression that it is part of. */
  owner: number;
  takes?: (character: string) => boolean;
  next: State[];
}

/** Makes the states of a part of an expression, given what follows it. */
type Part = (next: State) => State;

const TOKEN = new RegExp(
  [
    /\[\^?\]?(?:\\.|[^\]])*\]/,
    /\\[pPx]\{[^}]*\}|\\x\w\w|\\u\w{4}|\\[pP]?./,
    /\(\?(?:P?<\w+>|[a-z-]*[:)])?/,
    /(?:[*+?]|\{\d+(?:,\d*)?\})\??/,
    /./,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gsu',
);
/** Lookarounds, back references and word boundaries. */
const UNREADABLE = /^(\(\?|\\[1-9bBk])$/;
const ANCHOR = /^(\^|\$|\\[AzZ])$/;
const REPEAT = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})/;
const MAX_STATES = 200_000;

export class Automaton {
  /** What tells characters apart. */
  readonly tests = new Map<string, (character: string) => boolean>();
  #size = 0;

  /** Gives its first state. Throws if the expression is beyond an automaton. */
  add(source: string, owner: number): State {
    const plain = source
      .replaceAll(JAVA_MARK, '')
      .replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, text?: string) =>
        text === undefined ? whole : quoteRegex(text),
      );
    const tokens: string[] = plain.match(TOKEN) ?? [];
    const state = (next: State[], takes?: State['takes']): State => {
      if (this.#size === MAX_STATES) throw new RangeError('too many states');
      return { id: this.#size++, owner, takes, next };
    };

    const repeated = (part: Part, [, sign, from, comma, to]: string[]): Part => {
      const min = sign ? Number(sign === '+') : Number(from);
      const isEndless = sign ? sign !== '?' : comma && !to;
      const max = isEndless ? min : Number(sign ? 1 : to || from);
      return (next) => {
        let start = isEndless ? state([next]) : next;
        if (isEndless) start.next.push(part(start));
        for (let count = max; count > 0; count--)
          start = count > min ? state([part(start), next]) : part(start);
        return start;
      };
    };

    const group = (ignoresCase: boolean): Part => {
      const choices: Part[][] = [[]];
      for (let token; (token = tokens.shift()) !== undefined && token !== ')';) {
        const parts = choices.at(-1) ?? [];
        const flags = /^\(\?([a-z-]*)[:)]/.exec(token)?.[1] ?? '';
        const wouldIgnore: boolean = flags.includes('i') ? !/-.*i/.test(flags) : ignoresCase;
        const repeat = REPEAT.exec(token);
        if (UNREADABLE.test(token)) throw new SyntaxError(token);
        if (token === '|') choices.push([]);
        else if (repeat) parts.push(...parts.splice(-1).map((part) => repeated(part, repeat)));
        else if (/^\(.*\)$/.test(token)) ignoresCase = wouldIgnore;
        else if (token.startsWith('(')) parts.push(group(wouldIgnore));
        else if (!ANCHOR.test(token)) {
          const takes = this.#testOf(token, ignoresCase);
          parts.push((next) => state([next], takes));
        }
      }
      return (next) => state(choices.map((parts) => parts.reduceRight((rest, part) => part(rest), next)));
    };
    return group(false)(state([]));
  }

  /** The engine that routes requests says what a class or an escape takes. */
  #testOf(token: string, ignoresCase: boolean): (character: string) => boolean {
    const source = (ignoresCase ? '(?i)' : '') + token;
    let test = this.tests.get(source);
    if (!test) {
      const [regex, known] = [new JavaRegex(source), new Map<string, boolean>()];
      test = (character) => {
        if (!known.has(character)) known.set(character, regex.matches(character));
        return known.get(character) === true;
      };
      this.tests.set(source, test);
    }
    return test;
  }
}

/** The states that take a character or end an expression, and are reached for free from these. */
export function reachedFrom(states: State[]): State[] {
  const seen = new Set(states);
  for (const { takes, next } of seen) if (!takes) for (const each of next) seen.add(each);
  return [...seen].filter(({ takes, next }) => takes ?? next.length === 0).sort((a, b) => a.id - b.id);
}
