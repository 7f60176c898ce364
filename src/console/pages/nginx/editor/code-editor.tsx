import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { Annotation, EditorState, type Text } from '@codemirror/state';
import { EditorView, keymap, type ViewUpdate } from '@codemirror/view';
import { useEffect, useEffectEvent, useRef, useState } from 'react';
import { useHistoryState } from 'wouter/use-browser-location';
import { extensions } from './extensions.ts';
import { DirectiveHelp } from './help.tsx';
import { type Statement, statementAt } from './language.ts';

export interface Mark {
  line: number;
  severity: 'error' | 'warning';
  message: string;
}

interface CodeEditorProps {
  label: string;
  text: string;
  readOnly: boolean;
  /** The cursor goes there whenever this changes. */
  line?: number;
  marks: Mark[];
  onChange: (text: string) => void;
  onSave: () => void;
}

/** A change that came with the props, and not from the keyboard. */
const fromOutside = Annotation.define<true>();

export default function CodeEditor({
  label,
  text,
  readOnly,
  line,
  marks,
  onChange,
  onSave,
}: CodeEditorProps) {
  const parent = useRef<HTMLDivElement>(null);
  const [view, setView] = useState<EditorView>();
  const [statement, setStatement] = useState<Statement>();
  const visit = useHistoryState<unknown>();
  const startingText = useEffectEvent(() => text);
  const save = useEffectEvent(onSave);
  const updated = useEffectEvent(({ state, docChanged, transactions }: ViewUpdate) => {
    if (docChanged && !transactions.some((each) => each.annotation(fromOutside)))
      onChange(state.doc.toString());
    if (transactions.length > 0) setStatement(statementAt(state, state.selection.main.head));
  });

  useEffect(() => {
    const created = new EditorView({
      parent: parent.current ?? undefined,
      doc: startingText(),
      extensions: [
        extensions,
        EditorState.readOnly.of(readOnly),
        EditorView.contentAttributes.of({ 'aria-label': label, tabindex: '0' }),
        EditorView.updateListener.of((update) => updated(update)),
        keymap.of([{ key: 'Mod-s', preventDefault: true, run: () => (save(), true) }]),
      ],
    });
    setView(created);
    return () => created.destroy();
  }, [label, readOnly]);

  // What a form has changed comes into sight.
  useEffect(() => {
    const shown = view?.state.doc.toString() ?? text;
    if (!view || shown === text) return;
    const changes = changeBetween(shown, text);
    view.dispatch({ changes, annotations: fromOutside.of(true) });
    goTo(view, view.state.doc.lineAt(changes.from).number);
  }, [view, text]);

  useEffect(() => {
    if (view && line) goTo(view, line);
  }, [view, line, visit]);

  // While the marks stay the same, they move with the text that is typed around them.
  const marked = JSON.stringify(marks);
  useEffect(() => {
    const diagnostics = (doc: Text) =>
      (JSON.parse(marked) as Mark[]).map(({ line, ...mark }): Diagnostic => ({
        ...mark,
        ...wordsOn(doc, line),
      }));
    view?.dispatch(setDiagnostics(view.state, diagnostics(view.state.doc)));
  }, [view, marked]);

  return (
    <>
      <div ref={parent} className="code-editor" />
      <DirectiveHelp statement={statement} />
    </>
  );
}

/** A line without its indentation. nginx names the line after the last for an unexpected end. */
function wordsOn(doc: Text, number: number): { from: number; to: number } {
  const { from, to, text } = doc.line(Math.min(Math.max(number, 1), doc.lines));
  return { from: from + text.length - text.trimStart().length, to };
}

/** Scrolls the editor alone: `scrollIntoView` would pull the page away from the form beside it. */
function goTo(view: EditorView, line: number): void {
  const { from } = wordsOn(view.state.doc, line);
  view.dispatch({ selection: { anchor: from } });
  view.requestMeasure({
    read: () => view.lineBlockAt(from).top - view.scrollDOM.clientHeight / 4,
    write: (top) => requestAnimationFrame(() => view.scrollDOM.scrollTo({ top })),
  });
}

/** The one stretch in which two texts differ. */
function changeBetween(old: string, next: string) {
  const most = Math.min(old.length, next.length);
  let [head, tail] = [0, 0];
  while (head < most && old[head] === next[head]) head++;
  while (tail < most - head && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
  return { from: head, to: old.length - tail, insert: next.slice(head, next.length - tail) };
}
