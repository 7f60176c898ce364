// Between what the API holds and the text of a form's fields.

export const textOf = (value: string | number | null | undefined) => String(value ?? '');

export const textOrNull = (text: string) => text.trim() || null;

export const numberOrNull = (text: string) => (text.trim() ? Number(text) : null);

export const wordsOf = (text: string) => text.split(/\s+/).filter(Boolean);

/** Only what was changed is sent, so that a value that a field cannot spell survives an edit beside it. */
export function changesOf<Values extends object>(before: Values, after: Values): Partial<Values> {
  const changed = Object.entries(after).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key as keyof Values]),
  );
  return Object.fromEntries(changed) as Partial<Values>;
}

/** A select's options, from the label of each value. */
export const optionsOf = (labels: Record<string, string>) =>
  Object.entries(labels).map(([value, label]) => ({ value, label }));
