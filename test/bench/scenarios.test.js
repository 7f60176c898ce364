import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import test from 'ava';

const FOLDER = new URL('scenarios/', import.meta.url);
const DESCRIBE = 'import(process.argv[1]).then(({ title, run }) => console.log(typeof title, typeof run))';

const testIfRunnable = process.platform === 'linux' && availableParallelism() >= 2 ? test.serial : test.skip;

// They share helpers with the tests, but run without the loader that lets those import TypeScript.
for (const file of readdirSync(FOLDER)) {
  testIfRunnable(`the benchmark ${file} loads in plain Node`, async (t) => {
    const { stdout } = await promisify(execFile)(process.execPath, [
      '-e',
      DESCRIBE,
      new URL(file, FOLDER).href,
    ]);
    t.is(stdout.trim(), 'string function');
  });
}
