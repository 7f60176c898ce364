import { execFile } from 'node:child_process';
import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { ROOT } from '../../scripts/run.js';
import { tempFolder } from '../support/files.js';

const node = (args, options) => promisify(execFile)(process.execPath, args, options);

/** The lines that the script prints for these logs, by the names of their steps. */
async function reportOf(t, logs) {
  const folder = await tempFolder(t, logs);
  const args = Object.keys(logs).flatMap((name) => [name, join(folder, name)]);
  const { stdout } = await node([join(ROOT, 'scripts/failures.js'), ...args]);
  return stdout.split('\n').slice(0, -1);
}

const numbered = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

test("it picks each failure and its error from ava's own output, and leaves out what passed", async (t) => {
  const cwd = await tempFolder(t, {
    'package.json': '{ "type": "module" }',
    'a.test.js': `import test from 'ava';
      test.serial('is sound', (t) => t.pass());
      ${'\n'.repeat(5)}
      test.serial('compares', (t) => t.is('left', 'right'));
      ${'\n'.repeat(5)}
      test.serial('throws', async () => { throw new Error('no ' + 'origin'); });`,
    'b.test.js': `import 'ava';\nthrow new Error('cannot ' + 'load');`,
  });
  await symlink(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const ava = [join(ROOT, 'node_modules/ava/entrypoints/cli.mjs'), '--color', '--serial', '--timeout=3m'];
  const { stdout } = await t.throwsAsync(node(ava, { cwd }));

  const report = (await reportOf(t, { Tests: stdout })).join('\n');
  t.regex(report, /^Failed: Tests\n {2}✘ \[fail\]: a › compares\n/);
  t.regex(report, /compares\n.*- 'left'\n.*✘ \[fail\]: a › throws.*'no origin'/s);
  t.regex(report, /Uncaught exception in b\.test\.js\n.*Error: cannot load/s);
  t.notRegex(report, /is sound/);
  t.false(report.includes('\x1b'));
});

test("where ava names no failure, the log's end stands in, and long lines are cut", async (t) => {
  const report = await reportOf(t, { Lint: `${numbered(100, (n) => `line ${n}\n`)}${'x'.repeat(1000)}\n` });
  t.deepEqual(report.slice(0, 2), ['Failed: Lint', 'line 61']);
  t.is(report.at(-1), 'x'.repeat(240));
});

test('a step with many failures gets the room that the others leave, and counts the rest', async (t) => {
  const report = await reportOf(t, {
    Many: numbered(500, (n) => `  ✘ [fail]: test ${n}`),
    Few: 'no compiler',
  });
  t.is(report.length, 120);
  t.deepEqual(report.slice(-4), ['  ✘ [fail]: test 115', '  and 384 more', 'Failed: Few', 'no compiler']);
});

test('without a failed step it prints nothing', async (t) => {
  t.deepEqual(await reportOf(t, {}), []);
});
