import type { Tone } from './badge.tsx';

export interface Share {
  label: string;
  count: number;
  tone: Tone;
}

/** A whole and its parts, as one bar. It is only a picture: put the figures beside it. */
export function Meter({ shares }: { shares: Share[] }) {
  return (
    <div className="meter" aria-hidden>
      {shares
        .filter(({ count }) => count > 0)
        .map(({ label, count, tone }) => (
          <span key={label} className={`fill-${tone}`} style={{ flexGrow: count }} />
        ))}
    </div>
  );
}
