import { autocompletion } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, indentOnInput, indentUnit, syntaxHighlighting } from '@codemirror/language';
import { lintGutter } from '@codemirror/lint';
import { search, searchKeymap } from '@codemirror/search';
import { EditorState, type Extension } from '@codemirror/state';
import {
  EditorView,
  highlightActiveLine,
  highlightActiveLineGutter,
  highlightSpecialChars,
  keymap,
  lineNumbers,
} from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { complete } from './completion.ts';
import { nginx } from './language.ts';

const tint = (colour: string, percent: number) =>
  `color-mix(in srgb, var(--${colour}) ${percent}%, transparent)`;

/** From the console's colours, so it follows the theme by itself. */
const theme = EditorView.theme({
  '&': { height: '100%', fontSize: '0.8rem' },
  '&.cm-focused': { outline: 'none' },
  // An outline would lie under the gutter.
  '&.cm-focused::after': {
    content: '""',
    position: 'absolute',
    inset: 0,
    zIndex: 300,
    border: '1px solid var(--accent)',
    pointerEvents: 'none',
  },
  '.cm-scroller': { fontFamily: 'var(--mono)', lineHeight: '1.6' },
  '.cm-content': { caretColor: 'var(--text)' },
  '.cm-gutters': { background: 'var(--surface)', color: 'var(--muted)', border: 'none' },
  '.cm-activeLine, .cm-activeLineGutter': { background: tint('accent', 8) },
  '.cm-specialChar': { color: 'var(--bad)' },
  '.cm-searchMatch, &.cm-focused .cm-matchingBracket': {
    background: 'var(--warn-soft)',
    outline: '1px solid var(--chart-warn)',
  },
  '.cm-tooltip, .cm-panels': {
    background: 'var(--surface-2)',
    color: 'var(--text)',
    borderColor: 'var(--border-strong)',
  },
  '.cm-tooltip-autocomplete ul li[aria-selected]': { background: 'var(--accent-solid)' },
  '.cm-completionInfo, .cm-diagnostic': { fontFamily: 'var(--font)' },
  '.cm-panel.cm-search .cm-textfield': {
    background: 'var(--surface)',
    borderColor: 'var(--border-strong)',
    width: '180px',
    minHeight: '26px',
    fontSize: 'inherit',
  },
  '.cm-button': {
    background: 'var(--surface)',
    border: '1px solid var(--border-strong)',
    borderRadius: '5px',
    fontSize: 'inherit',
  },
  '.cm-panel.cm-search [name=close]': { color: 'inherit' },
});

// Tab is left to the browser, so that the keyboard can leave the editor.
export const extensions: Extension = [
  // The content security policy admits the editor's styles by this page's nonce.
  EditorView.cspNonce.of(document.querySelector<HTMLElement>('meta[property=csp-nonce]')?.nonce ?? ''),
  // A stray CR in the file stays a character, and so is saved again.
  EditorState.lineSeparator.of('\n'),
  EditorView.clipboardInputFilter.of((text) => text.replaceAll('\r\n', '\n')),
  theme,
  nginx,
  syntaxHighlighting(classHighlighter),
  indentUnit.of('    '),
  indentOnInput(),
  bracketMatching(),
  lintGutter(),
  lineNumbers(),
  highlightActiveLine(),
  highlightActiveLineGutter(),
  highlightSpecialChars(),
  history(),
  search({ top: true }),
  autocompletion({ override: [complete], icons: false }),
  keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap]),
];
