/**
 * What a part of a path may stand for, likeliest first. Clients differ: some escape everything, some
 * nothing, Python leaves `/` alone, and Steeltoe writes a space as `+`.
 */
function* spellingsOf(raw: string): Generator<string> {
  yield decode(raw);
  if (raw.includes('+')) yield decode(raw.replaceAll('+', ' '));
  if (raw.includes('%')) yield raw;
  if (raw.endsWith('/')) yield* spellingsOf(raw.replace(/(?<!\/)\/+$/, ''));
}

/** The first result that `find` gives for any spelling. */
export function lookUp<T>(raw: string, find: (spelling: string) => T | undefined): T | undefined {
  for (const spelling of spellingsOf(raw)) {
    const found = find(spelling);
    if (found !== undefined) return found;
  }
  return undefined;
}

function decode(raw: string): string {
  try {
    return decodeURIComponent(raw);
  } catch {
    return raw;
  }
}
