import 'uplot/dist/uPlot.min.css';
import { useEffect, useRef, useState } from 'react';
import uPlot from 'uplot';
import { Card } from '../../ui/index.ts';

export interface Line {
  label: string;
  /** A colour in tokens.css, without its `--chart-`. */
  color: '1' | '2' | 'warn' | 'bad';
}

/** The same object for as long as the chart is shown. */
export interface ChartKind {
  title: string;
  /** The milliseconds that each point covers. One step, when left out. */
  window?: number;
  lines: Line[];
  format: (value: number | null | undefined) => string;
}

interface ChartProps {
  kind: ChartKind;
  /** Milliseconds between points. */
  step: number;
  /** Epoch milliseconds. */
  times: number[];
  /** For each line, a value at each time. */
  values: (number | null)[][];
}

const HEIGHT = 168;
const MIN_SPAN = 60_000;
const FONT = '11px "Inter Variable", system-ui, sans-serif';
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });
const minute = new Intl.DateTimeFormat(undefined, { timeStyle: 'short', hourCycle: 'h23' });

/** Lines over time. The legend gives the values under the pointer, or else the latest. */
export function Chart({ kind, step, times, values }: ChartProps) {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const [pointed, setPointed] = useState<number | null>(null);

  useEffect(() => {
    const element = box.current as HTMLElement;
    const chart = (plot.current = new uPlot(optionsOf(kind, element, setPointed), undefined, element));
    const resizes = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizes.observe(element);
    const unwatch = watchTheme(() => chart.redraw());
    return () => {
      unwatch();
      resizes.disconnect();
      chart.destroy();
    };
  }, [kind]);
  useEffect(() => plot.current?.setData([times, ...values]), [times, values]);

  const pointedTime = pointed === null ? undefined : times[pointed];
  return (
    <Card
      title={kind.title}
      description={`Each point covers ${(kind.window ?? step) / 1000} s`}
      actions={pointedTime && <span className="muted small">{clock.format(pointedTime)}</span>}
    >
      <div ref={box} className="chart" role="img" aria-label={`${kind.title}, over the last minutes`} />
      <ul className="legend" aria-label={kind.title}>
        {kind.lines.map(({ label, color }, index) => (
          <li key={label}>
            <span className="swatch" style={{ background: `var(--chart-${color})` }} />
            {label} <strong>{kind.format(values[index]?.at(pointed ?? -1))}</strong>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function optionsOf(
  { lines, format }: ChartKind,
  element: HTMLElement,
  onPoint: (index: number | null) => void,
): uPlot.Options {
  // A canvas knows neither variables nor themes, so an element works each colour out.
  const color =
    (token: string, opacity = 1) =>
    () => {
      element.style.color = `var(--${token})`;
      return getComputedStyle(element).color.replace(')', `, ${opacity})`);
    };
  const axis = { stroke: color('muted'), font: FONT, ticks: { show: false } };
  return {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: 'traffic' } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
    scales: {
      x: {
        range({ data: [times] }) {
          const end = times[times.length - 1] ?? Date.now();
          return [Math.min(times[0] ?? end, end - MIN_SPAN), end];
        },
      },
      y: { range: (_plot, _min, max) => [0, Math.max(max * 1.15, 1)] },
    },
    axes: [
      {
        ...axis,
        size: 26,
        space: 42,
        incrs: [60_000, 120_000],
        grid: { show: false },
        values: (_plot, ticks) => ticks.map((tick) => minute.format(tick)),
      },
      {
        ...axis,
        size: 52,
        space: 26,
        grid: { stroke: color('border'), width: 1 },
        values: (_plot, ticks) => ticks.map(format),
      },
    ],
    series: [
      {},
      ...lines.map((line) => ({
        stroke: color(`chart-${line.color}`),
        fill: color(`chart-${line.color}`, 0.12),
        width: 1.75,
        // A value between two gaps would draw no line.
        points: {
          show: false,
          size: 4,
          filter: (_plot: uPlot, series: number) => lonePoints(_plot.data[series] ?? []),
        },
      })),
    ],
  };
}

function lonePoints(values: ArrayLike<number | null | undefined>): number[] {
  return Array.from(values).flatMap((value, index) =>
    value != null && values[index - 1] == null && values[index + 1] == null ? index : [],
  );
}

function watchTheme(onChange: () => void): () => void {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const chosen = new MutationObserver(onChange);
  system.addEventListener('change', onChange);
  chosen.observe(document.documentElement, { attributeFilter: ['data-theme'] });
  return () => {
    system.removeEventListener('change', onChange);
    chosen.disconnect();
  };
}
