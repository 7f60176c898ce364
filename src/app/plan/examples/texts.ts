// A guard can be lost for only some values, as when `\d+` becomes `\d{1,3}`. So no value is guessed.
import { Automaton, reachedFrom, type State } from './automaton.ts';

export const FILLER = 'example';
const MAX_STEPS = 20_000;
/** The plainest first, as an example is made of the first that fit. */
const ALPHABET = [
  ...'x1abcdefghijklmnopqrstuvwyz023456789XABCDEFGHIJKLMNOPQRSTUVWYZ-._',
  ...Array.from({ length: 95 }, (_, index) => String.fromCharCode(126 - index)),
];

export interface Texts {
  /** Those that fewest expressions match come first. */
  texts: string[];
  /** The expressions that may match in ways which `texts` do not show. */
  unsure: Set<string>;
}

/**
 * A text for each combination of the regular expressions that one text can match. For `v\d` and `v1|beta`
 * these are `example`, `v0`, `beta` and `v1`. Each also matches `form`. `preferred` are tried first.
 */
export function textsFor(form: string, expressions: readonly string[], preferred: string[] = []): Texts {
  const automaton = new Automaton();
  const unsure = new Set<string>();
  const start = reachedFrom(
    [form, ...new Set(expressions)].flatMap((source, owner) => {
      try {
        return automaton.add(source, owner);
      } catch {
        unsure.add(source);
        return [];
      }
    }),
  );
  const byTests = new Map<string, string>();
  for (const character of [...ALPHABET, ...(expressions.join('').match(/[^\0-~]/gu) ?? [])]) {
    const key = Array.from(automaton.tests.values(), (takes) => Number(takes(character))).join('');
    if (!byTests.has(key)) byTests.set(key, character);
  }

  const found = new Map<string, { text: string; matches: number }>();
  function note(states: State[], text: string): void {
    const owners = states.filter(({ next }) => next.length === 0).map(({ owner }) => owner);
    if (owners[0] === 0 && !found.has(String(owners)))
      found.set(String(owners), { text, matches: owners.length });
  }
  for (const text of [FILLER, ...preferred]) note([...text].reduce(step, start), text);
  // Breadth first, so each text is the shortest of its kind.
  const queue = new Map([['', { states: start, text: '' }]]);
  for (const { states, text } of queue.values()) {
    if (queue.size > MAX_STEPS) break;
    for (const character of byTests.values()) {
      const next = step(states, character);
      const key = String(next.map(({ id }) => id));
      if (next[0]?.owner !== 0 || queue.has(key)) continue;
      queue.set(key, { states: next, text: text + character });
      note(next, text + character);
    }
  }
  note(start, '');
  return {
    texts: [...found.values()].sort((a, b) => a.matches - b.matches).map(({ text }) => text),
    unsure: queue.size > MAX_STEPS ? new Set(expressions) : unsure,
  };
}

function step(states: State[], character: string): State[] {
  return reachedFrom(states.flatMap(({ takes, next }) => (takes?.(character) ? next : [])));
}

/** Every choice of one item from each list. If those are too many, it varies one list at a time. */
export function combinations<Item>(lists: Item[][]): Item[][] {
  if (lists.reduce((count, { length }) => count * length, 1) <= 64)
    return lists.reduce<Item[][]>(
      (all, list) => all.flatMap((one) => list.map((item) => [...one, item])),
      [[]],
    );
  const first = lists.map(([item]) => item as Item);
  return [first, ...lists.flatMap((list, index) => list.slice(1).map((item) => first.with(index, item)))];
}
