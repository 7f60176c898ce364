// Usage: npm run bench -- [scenario...] [--rounds N] [--seconds N]. The method is in docs/benchmarks.md.
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { ensureBuilt } from '../../scripts/compile.js';
import { ensurePrograms } from '../../scripts/debian.js';
import { installHint } from '../../scripts/programs.js';
import { fail } from '../../scripts/run.js';
import { describeMachine, pinSelf } from './harness/machine.js';
import { stopAll } from './harness/processes.js';

const FOLDER = new URL('scenarios/', import.meta.url);
const SCENARIOS = readdirSync(FOLDER).map((file) => basename(file, '.js'));

const { names, options } = readArguments();
const missing = ensurePrograms(['nginx', 'wrk', 'taskset']);
if (missing.length > 0) fail(installHint(missing));
ensureBuilt();

console.log(describeMachine());
pinSelf();
for (const name of names) {
  const scenario = await import(new URL(`${name}.js`, FOLDER));
  console.log(`\n## ${name}: ${scenario.title}`);
  try {
    await scenario.run(options);
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  } finally {
    await stopAll();
  }
}

function readArguments() {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: { rounds: { type: 'string', default: '9' }, seconds: { type: 'string', default: '2' } },
    });
    const unknown = positionals.find((name) => !SCENARIOS.includes(name));
    if (unknown) throw new Error(`There is no scenario "${unknown}". Choose from: ${SCENARIOS.join(', ')}`);
    return {
      names: positionals.length > 0 ? positionals : SCENARIOS,
      options: { rounds: count(values, 'rounds', 99), seconds: count(values, 'seconds', 60) },
    };
  } catch (error) {
    return fail(error.message);
  }
}

function count(values, name, most) {
  const value = Number(values[name]);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new Error(`--${name} takes a whole number from 1 to ${most}, not "${values[name]}"`);
}
