// Runs the shell blocks of docs/guides/nginx.md on the machine, as they are printed.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { request } from '../../support/http.js';
import { blocksOf } from '../../support/manual.js';
import { until } from '../../support/wait.js';
import { CONFIG, DATA } from './debian.js';
import { assertServing, visit } from './visitors.js';

const FOLDER = '/srv/gateway';

export async function guide(_scope, _machine, { main }) {
  const blocks = blocksOf('docs/guides/nginx.md');
  const codeIn = (wanted) => blocks.filter(({ language }) => language === wanted).map(({ code }) => code);
  // The machine's /var/lib is not its own.
  const steps = codeIn('sh').map((code) => code.replaceAll('/var/lib/gatewright-agent', DATA));
  const [importing, joining, deploying, changing, visiting, handingBack, ...others] = steps;
  assert.deepEqual(others, []);
  const original = await readFile(CONFIG, 'utf8');
  const type = await openShell(main);

  await type('gatewright init; gatewright start &', 'is serving');
  await type(importing);
  await type(joining, 'has joined');
  assert.ok((await type(deploying)).includes(codeIn('text')[0].split('\n')[1]));
  await assertServing('the takeover');
  assert.match(await type(changing), /shop two(?!")/);

  const routes = await readFile(`${FOLDER}/routes.yml`, 'utf8');
  const route = codeIn('yaml')[0].replace('routes:\n', '');
  await writeFile(`${FOLDER}/routes.yml`, routes.replace(/^ {2}nginx:\n(?: {4}.*\n)+/m, `$&${route}`));
  const signedIn = { headers: { host: 'admin.test' }, auth: 'ann:secret' };
  await until(async () => (await request('http://127.0.0.1:8080/', signedIn)).text === 'admin');
  assert.match(await type(visiting), /shop two(?!")/);

  await type('kill $!; wait $!');
  await type(handingBack);
  await assertServing('the hand-back');
  assert.equal(await readFile(CONFIG, 'utf8'), original);
  return (await visit('shop.test')).text;
}

/** Resolves to a function that types lines into one shell, waits for them and for `awaited`, and gives the output. */
async function openShell(main) {
  await mkdir(`${FOLDER}/bin`, { recursive: true });
  await writeFile(`${FOLDER}/bin/gatewright`, `#!/bin/sh\nexec '${process.execPath}' '${main}' "$@"\n`, {
    mode: 0o755,
  });
  const env = { PATH: `${FOLDER}/bin:${process.env.PATH}`, TMPDIR: process.env.TMPDIR };
  const shell = spawn('sh', ['-e'], { cwd: FOLDER, env });
  await once(shell, 'spawn');
  let output = '';
  shell.stdout.on('data', (text) => (output += text));
  shell.stdin.write('exec 2>&1; curl() { command curl --silent --fail "$@"; }\n');
  return async (lines, awaited = '') => {
    output = '';
    shell.stdin.write(`${lines}\necho '<done>'\n`);
    await until(() => shell.exitCode !== null || (output.includes('<done>') && output.includes(awaited)));
    assert.equal(shell.exitCode, null, `${lines}\n${output}`);
    return output.split('<done>')[0];
  };
}
