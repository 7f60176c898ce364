import type { ReactNode } from 'react';
import type { BreakerView } from '../../../gateway/actuator/inspect-breakers.ts';
import { formatDuration, formatNumber, formatPercent } from '../../lib/format.ts';
import { Meter, type Share } from '../../ui/index.ts';

export type Figures = Pick<BreakerView, 'name' | 'active' | 'counts' | 'window' | 'latency'>;

interface BreakerCardProps {
  breaker: Figures;
  title?: ReactNode;
  state: ReactNode;
  children?: ReactNode;
}

const PERCENTILES = ['50', '90', '99', '99.5'];

export function BreakerCard({ breaker, title = breaker.name, state, children }: BreakerCardProps) {
  const { successes, failures, timeouts, rejects, overloaded, fallbacks } = breaker.counts;
  const finished = successes + failures;
  const outcomes: Share[] = [
    { label: 'Successes', count: successes, tone: 'good' },
    { label: 'Failures', count: failures - timeouts, tone: 'bad' },
    { label: 'Timeouts', count: timeouts, tone: 'warn' },
    { label: 'Refusals', count: rejects + overloaded, tone: 'info' },
  ];
  const rate = ((finished + rejects + overloaded) * 1000) / breaker.window;
  return (
    <article className="card breaker" aria-label={breaker.name}>
      <header>
        <h2>{title}</h2>
        {state}
      </header>
      <p className="muted small">In the last {formatDuration(breaker.window)}</p>
      <FigureList
        large
        figures={[
          ['Calls/s', formatNumber(rate)],
          ['Error rate', formatPercent(failures, finished)],
          ['Waiting now', formatNumber(breaker.active)],
          ['Fallbacks', formatNumber(fallbacks)],
        ]}
      />
      <Meter shares={outcomes} />
      <ul className="legend" aria-label={`Calls in the last ${formatDuration(breaker.window)}`}>
        {outcomes.map(({ label, count, tone }) => (
          <li key={label}>
            <span className={`swatch fill-${tone}`} />
            {label} <strong>{formatNumber(count)}</strong>
          </li>
        ))}
      </ul>
      <FigureList
        figures={PERCENTILES.map((each) => [
          `p${each}`,
          formatDuration(finished > 0 ? breaker.latency[each] : null),
        ])}
      />
      {children}
    </article>
  );
}

function FigureList({ figures, large }: { figures: [string, string][]; large?: boolean }) {
  return (
    <dl className={large ? 'figures large' : 'figures'}>
      {figures.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
