import { printable } from '../../compare/example.ts';
import type { Group } from '../../compare/groups.ts';
import type { Unreadable } from '../../compare/recorded/recording.ts';
import type { Comparison } from '../../compare/replay.ts';
import { countOf } from '../../runtime/count.ts';

export function asText(comparison: Comparison): string {
  const groups = alike(comparison.groups).flatMap(([{ route, cause, count, example }, ...others]) => [
    `${route}: ${cause} (${countOf(count, 'request')})`,
    `  ${example.request}`,
    `  old: ${example.old ?? '(none)'}`,
    `  new: ${example.new ?? '(none)'}`,
    `  ${example.curl}`,
    ...others.map((other) => `  also on ${other.route} (${countOf(other.count, 'request')})`),
    '',
  ]);
  return [...groups, ...notesOf(comparison), verdictOf(comparison)].map(printable).join('\n');
}

/** One missed filter shows on every route, and would bury the other differences under its examples. */
export function alike(groups: Group[]): [Group, ...Group[]][] {
  const sets = new Map<string, [Group, ...Group[]]>();
  for (const group of groups) {
    const values = [group.example.old, group.example.new];
    // Where one side has nothing, the other's value adds little to the cause.
    const key = JSON.stringify([group.cause, values.includes(undefined) ? [] : values]);
    const set = sets.get(key);
    if (set) set.push(group);
    else sets.set(key, [group]);
  }
  return [...sets.values()];
}

export function verdictOf({ total, different, complete }: Comparison): string {
  const verdict = `${countOf(total, 'request')} compared, ${different} different.`;
  return complete ? verdict : `${verdict} Stopped before the end of the file.`;
}

export function notesOf({ skipped, unreadable, noise, statuses }: Comparison): string[] {
  const listed = (title: string, counts: Record<string, number>) => {
    const items = Object.entries(counts).map(([name, count]) => `${name} (${count})`);
    return items.length > 0 ? [`${title}: ${items.join(', ')}`] : [];
  };
  return [
    ...unreadableLines(unreadable),
    ...listed('Not sent, as --methods does not name them', skipped),
    ...listed('Not counted, as they change by themselves', noise),
    ...listed("The old side's statuses", statuses),
  ];
}

export function unreadableLines({ count, examples }: Unreadable): string[] {
  if (count === 0) return [];
  const more = count > examples.length ? `; the first ${examples.length}` : '';
  return [
    `${countOf(count, 'line')} could not be read${more}:`,
    ...examples.map(({ line, text }) => `  line ${line}: ${text}`),
  ];
}
