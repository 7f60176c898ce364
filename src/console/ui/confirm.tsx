import { type ReactNode, useEffect } from 'react';
import { createStore, useStore } from '../lib/store.ts';
import { Button } from './button.tsx';
import { Dialog, DialogActions } from './dialog.tsx';

export interface Question {
  title: string;
  /** What will happen. */
  body: ReactNode;
  /** The text of the button that agrees. */
  action: string;
  danger?: boolean;
}

const asked = createStore<(Question & { resolve: (agreed: boolean) => void }) | undefined>(undefined);

export function confirm(question: Question): Promise<boolean> {
  answer(false);
  return new Promise((resolve) => asked.set({ ...question, resolve }));
}

function answer(agreed: boolean): void {
  asked.get()?.resolve(agreed);
  asked.set(undefined);
}

export function Confirmation() {
  const question = useStore(asked);
  // A question must not wait for whoever signs in next.
  useEffect(() => () => answer(false), []);
  if (!question) return null;
  return (
    <Dialog title={question.title} onClose={() => answer(false)}>
      <div className="muted">{question.body}</div>
      <DialogActions>
        <Button onClick={() => answer(false)}>Cancel</Button>
        <Button variant={question.danger ? 'danger' : 'primary'} onClick={() => answer(true)}>
          {question.action}
        </Button>
      </DialogActions>
    </Dialog>
  );
}
