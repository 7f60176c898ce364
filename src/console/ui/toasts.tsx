import { X } from 'lucide-react';
import { createStore, useStore } from '../lib/store.ts';
import { IconButton } from './button.tsx';
import { TONE_ICONS } from './states.tsx';

interface Toast {
  id: number;
  text: string;
  tone: 'good' | 'bad';
}

const MAX_SHOWN = 3;
const LIFETIME = { good: 4000, bad: 15_000 };

const shown = createStore<Toast[]>([]);
let lastId = 0;

export function toast(text: string, tone: Toast['tone'] = 'good'): void {
  const id = ++lastId;
  shown.set([...shown.get(), { id, text, tone }].slice(-MAX_SHOWN));
  setTimeout(() => dismiss(id), LIFETIME[tone]);
}

function dismiss(id: number): void {
  shown.set(shown.get().filter((each) => each.id !== id));
}

export function Toasts() {
  return (
    <section className="toasts" aria-label="Messages" aria-live="polite">
      {useStore(shown).map(({ id, text, tone }) => {
        const Icon = TONE_ICONS[tone];
        return (
          <div key={id} className="toast">
            <Icon aria-hidden className={`text-${tone}`} />
            <span>{text}</span>
            <IconButton small icon={X} label="Dismiss" onClick={() => dismiss(id)} />
          </div>
        );
      })}
    </section>
  );
}
