import type { ReactNode } from 'react';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'neutral';

interface BadgeProps {
  tone?: Tone;
  /** Marks a state, as against a label. */
  dot?: boolean;
  title?: string;
  children: ReactNode;
}

export function Badge({ tone = 'neutral', dot, title, children }: BadgeProps) {
  return (
    <span className={`badge ${tone}${dot ? ' dot' : ''}`} title={title}>
      {children}
    </span>
  );
}
