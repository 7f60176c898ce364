import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { promisify } from 'node:util';
import { runCli, spawnCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';
import { serve } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';

const test = needs('curl');
const shell = promisify(exec);

test('the printed curl lines show round-robin, a filter, the routes and the registry', async (t) => {
  const cwd = await tempFolder(t);
  const cli = spawnCli(t, ['demo', '--port', '0', '--registry-port', '0'], { cwd });
  await until(() => cli.stdout.includes('Ctrl-C stops the demo') || cli.child.exitCode !== null);
  t.is(cli.child.exitCode, null, cli.stderr);

  const answers = [];
  for (const line of cli.stdout.match(/^ *curl .*$/gm)) {
    answers.push((await shell(line, { env: { ...process.env, no_proxy: '127.0.0.1' } })).stdout);
  }
  const [first, second, filtered, routes, apps] = answers;
  t.deepEqual(
    [first, second].sort().map((text) => JSON.parse(text)),
    [
      { hello: 'from greeter-1', path: '/world' },
      { hello: 'from greeter-2', path: '/world' },
    ],
  );
  t.regex(filtered, /^x-response-time: /im);
  t.deepEqual(JSON.parse(routes), { '/hello/**': 'greeter', '/greeter/**': 'greeter' });
  t.is(JSON.parse(apps).applications.apps__hashcode, 'UP_2_');

  const [, folder] = /filters\/ in (.+) and ask again/.exec(cli.stdout);
  t.true(existsSync(folder));
  cli.child.kill('SIGINT');
  t.is(await cli.exited, 0);
  t.false(existsSync(folder));
  t.deepEqual(await readdir(cwd), []);
});

test('a port that is taken stops the demo, and leaves nothing behind', async (t) => {
  const { port } = await serve(t, () => {});
  const temp = await tempFolder(t);
  const args = ['demo', '--port', String(port), '--registry-port', '0'];
  const { code, stderr } = await runCli(t, args, { env: { TMPDIR: temp } });
  t.is(code, 1);
  t.regex(stderr, /another program is using it/);
  t.notRegex((await readdir(temp)).join(), /gatewright-demo/);
});
