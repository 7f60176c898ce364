import { Copy } from 'lucide-react';
import { useRef } from 'react';
import { formatRelative, formatTime } from '../lib/format.ts';
import { createStore, useStore } from '../lib/store.ts';
import { IconButton } from './button.tsx';
import { toast } from './toasts.tsx';

const clock = createStore(Date.now());
setInterval(() => clock.set(Date.now()), 1000);

/** "5 min ago", kept up to date, with the exact time as its tooltip. */
export function TimeAgo({ time }: { time: number | string }) {
  const date = new Date(time);
  return (
    <time dateTime={date.toISOString()} title={formatTime(date.getTime())}>
      {formatRelative(date.getTime(), useStore(clock))}
    </time>
  );
}

/** A command or a snippet, with a button that copies it. */
export function CopyBox({ text }: { text: string }) {
  const ref = useRef<HTMLPreElement>(null);
  async function copy() {
    try {
      await navigator.clipboard.writeText(text);
      toast('Copied');
    } catch {
      // Browsers give a page on plain HTTP no clipboard.
      if (ref.current) getSelection()?.selectAllChildren(ref.current);
      toast('Selected. Copy it with the keyboard');
    }
  }
  return (
    <div className="copy-box">
      <pre ref={ref}>{text}</pre>
      <IconButton small icon={Copy} label="Copy" onClick={() => void copy()} />
    </div>
  );
}
