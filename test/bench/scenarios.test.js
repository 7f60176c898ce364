import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import test from 'ava';

const FOLDER = new URL('scenarios/', import.meta.url);
const DESCRIBE = `const kinds = {};
for (const url of process.argv.slice(1))
  kinds[url] = await import(url).then(({ title, run }) => typeof title + ' ' + typeof run, String);
console.log(JSON.stringify(kinds));`;

const testIfRunnable = process.platform === 'linux' && availableParallelism() >= 2 ? test : test.skip;

// They share helpers with the tests, but run without the loader that lets those import TypeScript.
testIfRunnable('each benchmark loads in plain Node', async (t) => {
  const urls = readdirSync(FOLDER).map((file) => new URL(file, FOLDER).href);
  const args = ['--input-type=module', '-e', DESCRIBE, ...urls];
  const { stdout } = await promisify(execFile)(process.execPath, args);
  t.deepEqual(JSON.parse(stdout), Object.fromEntries(urls.map((url) => [url, 'string function'])));
});
