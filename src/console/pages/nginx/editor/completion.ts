import type { CompletionContext, CompletionResult } from '@codemirror/autocomplete';
import { statementAt } from './language.ts';
import { loadReference, summaryOf } from './reference.ts';

/** Offers variables after `$`, and at a statement's start the directives that its block allows. */
export async function complete(context: CompletionContext): Promise<CompletionResult | null> {
  const word = context.matchBefore(/\$\w*|\w+/);
  if (!word) return null;
  const { directives, variables } = await loadReference();
  const offer = (entries: { name: string; description: string }[]): CompletionResult => {
    const byName = new Map(entries.toReversed().map((entry) => [entry.name, entry]));
    const options = [...byName].map(([label, entry]) => ({ label, info: summaryOf(entry) }));
    return { from: word.from, options, validFor: /^\$?\w*$/ };
  };
  if (word.text.startsWith('$')) return offer(variables);
  const statement = statementAt(context.state, context.pos);
  if (statement?.from !== word.from) return null;
  // An included file does not say which block it is in.
  const [block] = statement.blocks;
  return offer(
    directives.filter(
      ({ contexts }) =>
        !block ||
        contexts.some((where) => where === '' || where === block || where.startsWith(`${block} in`)),
    ),
  );
}
