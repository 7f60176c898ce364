/**
 * The offset of the `}` that closes a Lua block whose code begins at `from`, or -1.
 * Braces in Lua's strings and comments do not count.
 */
export function endOfLua(source: string, from: number): number {
  const token = /[{}"']|(?:--)?\[(=*)\[|--[^\n]*/g;
  // Where a search for each kind of quote last gave up, so that no line is searched twice.
  const unclosedUntil = { '"': 0, "'": 0 };
  let depth = 1;
  token.lastIndex = from;
  for (let match = token.exec(source); match; match = token.exec(source)) {
    const [found, level] = match;
    if (found === '{') depth++;
    else if (found === '}' && --depth === 0) return match.index;
    else if (level !== undefined) {
      const close = source.indexOf(`]${level}]`, token.lastIndex);
      if (close === -1) return -1;
      token.lastIndex = close + level.length + 2;
    } else if ((found === '"' || found === "'") && match.index >= unclosedUntil[found]) {
      const end = endOfString(source, match.index);
      if (source[end] === found) token.lastIndex = end + 1;
      else unclosedUntil[found] = end;
    }
  }
  return -1;
}

/** Stops at the closing quote, or where the line ends without one. */
function endOfString(source: string, open: number): number {
  let at = open + 1;
  while (at < source.length && source[at] !== source[open] && source[at] !== '\n') {
    at += source[at] === '\\' && source[at + 1] !== '\n' ? 2 : 1;
  }
  return at;
}
