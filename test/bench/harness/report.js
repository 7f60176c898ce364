import { medianOf, ratioOf } from './rounds.js';

export const MB = 1e6;

export const whole = (value) => Math.round(value).toLocaleString('en-US');
export const times = (ratio) => `${ratio.toFixed(2)}x`;
export const megabytes = (bytes) => `${(bytes / MB).toFixed(1)} MB`;

/** Prints objects with the same keys as a Markdown table. */
export function printTable(rows) {
  const titles = Object.keys(rows[0]);
  const body = rows.map((row) => Object.values(row).map(String));
  const widths = titles.map((title, column) =>
    Math.max(title.length, ...body.map((row) => row[column].length)),
  );
  const lines = [titles, widths.map((width) => '-'.repeat(width)), ...body].map(
    (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`,
  );
  console.log(`\n${lines.join('\n')}\n`);
}

/** Prints what `compare` gave, with each rate as a ratio to that of `base`. */
export function printRates(results, base) {
  printTable(
    results.map((result) => {
      const rates = result.samples.map(({ rate }) => rate);
      return {
        Subject: result.name,
        'Requests/s': whole(medianOf(result, 'rate')),
        Range: `${whole(Math.min(...rates))} to ${whole(Math.max(...rates))}`,
        'CPU per request': `${whole(medianOf(result, 'cpu'))} µs`,
        Memory: `${whole(medianOf(result, 'rss') / MB)} MB`,
        [`Against ${base.name}`]: times(ratioOf(result, base)),
      };
    }),
  );
}

/** Prints a figure beside its target, which is `atLeast` or `atMost`. */
export function printTarget(what, value, { atLeast, atMost, format = times }) {
  const [target, met] =
    atLeast === undefined
      ? [`at most ${format(atMost)}`, value <= atMost]
      : [`at least ${format(atLeast)}`, value >= atLeast];
  console.log(`- ${what}: ${format(value)} (target: ${target}) ${met ? 'met' : 'MISSED'}`);
}
