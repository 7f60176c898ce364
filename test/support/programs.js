import test from 'ava';
import { findProgram, installHint, missingOf } from '../../scripts/programs.js';

/** The full path of a system program from the table in scripts/programs.js. */
export function pathOf(name) {
  const path = findProgram(name);
  if (!path) throw new Error(installHint([name]));
  return path;
}

/**
 * ava's `test` when all these programs are installed. Otherwise one that skips every test and hook,
 * and says why in the title. In CI a missing program fails the file instead.
 */
export function needs(...names) {
  const missing = missingOf(names);
  if (missing.length === 0) return test;
  if (process.env.CI === 'true') throw new Error(`CI may skip no test: ${installHint(missing)}`);
  return skipping(installHint(missing));
}

function skipping(reason) {
  const skip = (title) => test.skip(`${title}: ${reason}`, () => {});
  const hook = () => {};
  hook.always = hook;
  return Object.assign(skip, {
    serial: skip,
    failing: skip,
    skip,
    macro: test.macro,
    meta: test.meta,
    before: hook,
    beforeEach: hook,
    after: hook,
    afterEach: hook,
  });
}
