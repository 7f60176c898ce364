import { measure } from './load.js';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/**
 * Takes one sample of each subject in every round, so that the machine's drift falls on all alike.
 * Each round starts one subject later. Resolves to `{ name, samples }` for each subject, in their order.
 */
export async function interleave(subjects, rounds, sample) {
  const results = subjects.map(({ name }) => ({ name, samples: [] }));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < subjects.length; turn++) {
      const index = (round + turn) % subjects.length;
      results[index].samples.push(await sample(subjects[index]));
    }
  }
  return results;
}

/** Warms each subject up, for its `warmUp` seconds or three rounds' time, then loads them in interleaved rounds. */
export async function compare(subjects, { rounds, ...load }) {
  for (const subject of subjects)
    await measure(subject, { ...load, seconds: subject.warmUp ?? 3 * load.seconds });
  return interleave(subjects, rounds, (subject) => measure(subject, load));
}

export const medianOf = ({ samples }, key) => median(samples.map((sample) => sample[key]));

/** The median of the ratios within each round, which is steadier than a ratio of medians. */
export const ratioOf = (result, base, key = 'rate') =>
  median(result.samples.map((sample, round) => sample[key] / base.samples[round][key]));

export const fastestOf = (results) =>
  results.toSorted((a, b) => medianOf(b, 'rate') - medianOf(a, 'rate'))[0];
