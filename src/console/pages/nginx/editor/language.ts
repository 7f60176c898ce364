// nginx's syntax, as far as colours, indentation and help need it. CodeMirror's own mode takes the `/*` of
// `include conf.d/*.conf` for a comment, and knows only a fixed list of directives.
import { StreamLanguage, type StringStream, syntaxTree } from '@codemirror/language';
import type { EditorState } from '@codemirror/state';

interface State {
  depth: number;
  /** Whether the next word is a directive's name. */
  atStart: boolean;
  /** The quote that is open. */
  quote?: string;
}

const VARIABLE = /^\$(?:\{\w+\}|\w+)/;
const WORD = /^(?:\\.|[^\s;{$\\])+/;

function token(stream: StringStream, state: State): string | null {
  if (stream.match(VARIABLE)) {
    state.atStart = false;
    return 'variableName';
  }
  if (state.quote) return quoted(stream, state);
  if (stream.eatSpace()) return null;
  // `#`, `}` and quotes mean something only where a word could begin.
  const isBetweenWords = stream.sol() || /[\s;{]/.test(stream.string.charAt(stream.pos - 1)) || state.atStart;
  if (isBetweenWords && stream.match(/^#.*/)) return 'comment';
  const mark = stream.eat(isBetweenWords ? /[;{}]/ : /[;{]/);
  if (mark) {
    state.depth = Math.max(state.depth + Number(mark === '{') - Number(mark === '}'), 0);
    state.atStart = true;
    return 'punctuation';
  }
  const isName = state.atStart;
  state.atStart = false;
  state.quote = (isBetweenWords && stream.eat(/["']/)) || undefined;
  if (state.quote) return 'string';
  if (!stream.match(WORD)) stream.next();
  if (isName) return 'keyword';
  return /^(?:\d[\d.:]*[a-z]{0,2}|on|off)$/i.test(stream.current()) ? 'number' : null;
}

function quoted(stream: StringStream, state: State): string {
  if (stream.eat(state.quote ?? '')) state.quote = undefined;
  else if (!stream.match(/^(?:\\.|[^"'$\\])+/)) stream.next();
  return 'string';
}

export const nginx = StreamLanguage.define<State>({
  name: 'nginx',
  startState: () => ({ depth: 0, atStart: true }),
  token,
  mergeTokens: false,
  indent: ({ depth }, next, { unit }) => Math.max(depth - Number(next.startsWith('}')), 0) * unit,
  languageData: { commentTokens: { line: '#' }, indentOnInput: /^\s*\}$/ },
});

export interface Statement {
  name: string;
  /** Where its name begins. */
  from: number;
  /** The blocks around it in this file, the innermost first. */
  blocks: string[];
}

/** So far back, and no further, the blocks around a directive are looked for. */
const REACH = 50_000;

/** The directive that a position is in, or just after on its line. */
export function statementAt(state: EditorState, position: number): Statement | undefined {
  const line = state.doc.lineAt(position);
  const open: string[] = [];
  let latest: Statement | undefined;
  let found: Statement | undefined;
  let hasEnded = true;
  syntaxTree(state).iterate({
    from: Math.max(position - REACH, 0),
    to: line.to,
    enter({ name, from, to }) {
      if (name !== 'keyword' && name !== 'punctuation') return;
      const text = state.sliceDoc(from, to);
      if (name === 'keyword') latest = { name: text, from, blocks: open.toReversed() };
      else if (text === '{') open.push(latest?.name ?? '');
      else if (text === '}') open.pop();
      if (from < line.from) hasEnded = name === 'punctuation';
      if (name === 'keyword' && (from <= position || !found || (found.from < line.from && hasEnded)))
        found = latest;
    },
  });
  return found && (found.from >= line.from || !hasEnded) ? found : undefined;
}
