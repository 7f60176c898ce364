import { setImmediate } from 'node:timers/promises';

/** The longest that a long job works without a break, in milliseconds. */
const SLICE = 2;

let lastInLine: Promise<void> = Promise.resolve();

/**
 * Returns a function for a long job to await between its steps, as the gateway shares this event loop.
 * Jobs wait in one line and each turn of the loop runs one slice, however many jobs there are.
 */
export function takeTurns(): () => Promise<void> {
  let since = performance.now();
  return async () => {
    if (performance.now() - since < SLICE) return;
    await (lastInLine = lastInLine.then(() => setImmediate()));
    since = performance.now();
  };
}
