// A `.group.js` file imports this, and then test files that can share a process. `npm test` runs it in their
// place, which saves each of them a start of Node, its imports and its warming up.
import test from 'ava';

/** ava would start all of a group's tests together, and so starve those that have a time limit. */
const AT_ONCE = 8;

const waiting = [];
let running = 0;

test.beforeEach(async () => {
  if (++running > AT_ONCE) await new Promise((resolve) => waiting.push(resolve));
});

test.afterEach.always(() => {
  running--;
  waiting.shift()?.();
});
