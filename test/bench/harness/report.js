import { MB, printTable, whole } from '../../support/tables.js';
import { medianOf, ratioOf } from './rounds.js';

export * from '../../support/tables.js';

const times = (ratio) => `${ratio.toFixed(2)}x`;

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
