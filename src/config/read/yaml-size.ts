import { CST, Lexer } from 'yaml';
import { MAX_VALUES } from '../limits.ts';

const BLANK = new Set(['space', 'newline', 'comment']);
/** The most that one value takes: `key: {},`. */
const TOKENS_IN_A_VALUE = 5;

/**
 * Whether a text has more tokens than `MAX_VALUES` values can. The library takes about a kilobyte for
 * each, so counting the values once they are parsed would be too late.
 */
export function isTooDense(text: string): boolean {
  if (text.length <= MAX_VALUES) return false;
  const counts = new Map<string, number>();
  let total = 0;
  for (const token of new Lexer().lex(text)) {
    // A plain scalar comes as a mark and then its text, which has no type.
    const type = CST.tokenType(token);
    if (!type || BLANK.has(type)) continue;
    const count = (counts.get(type) ?? 0) + 1;
    counts.set(type, count);
    // A value has each sign at most once, but a scalar for its key too.
    if (count > MAX_VALUES * (type.endsWith('scalar') ? 2 : 1)) return true;
    if (++total > MAX_VALUES * TOKENS_IN_A_VALUE) return true;
  }
  return false;
}
