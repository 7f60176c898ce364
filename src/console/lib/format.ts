const NOTHING = '–';
const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const fine = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const dateAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

type Figure = number | null | undefined;

export function formatNumber(value: Figure): string {
  return value == null ? NOTHING : (value < 100 ? fine : whole).format(value);
}

export function formatPercent(part: number, total: number): string {
  return total > 0 ? `${formatNumber((part / total) * 100)}%` : NOTHING;
}

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

export function formatDuration(milliseconds: Figure): string {
  if (milliseconds == null) return NOTHING;
  const [unit, size] = UNITS.find(([, size]) => milliseconds >= size) ?? ['ms', 1];
  return `${formatNumber(milliseconds / size)} ${unit}`;
}

/** "5 min ago", or "in 3 d". */
export function formatRelative(time: number, now: number): string {
  const distance = Math.abs(now - time);
  const [unit, size] = UNITS.find(([, size]) => distance >= size) ?? [];
  if (!size || distance < 2000) return 'just now';
  const span = `${Math.floor(distance / size)} ${unit}`;
  return time < now ? `${span} ago` : `in ${span}`;
}

export function formatTime(time: number): string {
  return dateAndTime.format(time);
}

/** "1 route", "2 routes". */
export function countOf(count: number, noun: string): string {
  return `${whole.format(count)} ${noun}${count === 1 ? '' : 's'}`;
}
