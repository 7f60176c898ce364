import { appendFile } from 'node:fs/promises';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { agentCommand } from '../../../src/console/pages/nginx/nodes/agent-command.ts';
import { killNginx } from '../../nginx/agent/support.js';
import { heldOrigin, liveFile } from '../../nginx/fleet/support.js';
import { agree, audit, closeBrowser, openConsole } from '../../support/browser.js';
import { spawnCli } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';
import { follow, press, rowsOf, sees } from '../support.js';
import { fill, openCluster, openTab } from './support.js';

const test = needs('chromium', 'nginx');
test.after.always(closeBrowser);

/** The join token and the arguments that a real shell gives `gatewright` for a command. */
function shellReading(command) {
  const script = `gatewright() { printf '%s\\0' "$GATEWRIGHT_JOIN_TOKEN" "$@"; }; ${command}`;
  const [token, ...args] = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).split('\0').slice(0, -1);
  return { token, args };
}

test.serial('a first group is made, and a node joins it with the command that is shown', async (t) => {
  const { page } = await openCluster(t, '/nginx');
  await sees(page, 'There is no group yet');
  t.deepEqual(await audit(page, 'nginx-empty'), []);
  await press(page, 'Create the first group');
  await fill(page, { Name: 'Not valid' });
  await press(page, 'Create');
  await page
    .getByRole('alert')
    .getByText(/lower-case/)
    .waitFor();
  await fill(page, { Name: 'web' });
  await press(page, 'Create');
  await sees(page, 'This group has no node yet');
  t.deepEqual(await audit(page, 'nginx-group-empty'), []);

  await press(page, 'Add a node');
  await fill(page, { Name: 'edge-1', Address: '127.0.0.2' });
  t.deepEqual(await audit(page, 'nginx-add-node'), []);
  await press(page, 'Make the command');
  const { token, args } = shellReading(await page.getByRole('dialog').locator('pre').innerText());
  spawnCli(t, args, { cwd: await tempFolder(t), env: { GATEWRIGHT_JOIN_TOKEN: token } });
  await sees(page, 'edge-1 has joined.');
  t.deepEqual(await audit(page, 'nginx-command'), []);
  await press(page, 'Done');
  await rowsOf(page, 'Nodes', 'edge-1').getByText('127.0.0.2').waitFor();

  await page.visit('/nginx/nodes');
  await rowsOf(page, 'Join tokens', 'web').waitFor();
  t.deepEqual(await audit(page, 'nginx-nodes'), []);
  await page.getByRole('button', { name: 'Delete the token' }).click();
  await agree(page, 'Delete');
  await rowsOf(page, 'Join tokens').waitFor({ state: 'detached' });
});

test('what is typed stays one word of the command', (t) => {
  const registry = `http://ada:it's$HOME;"a b"\\@127.0.0.1:1/eureka/`;
  const { args } = shellReading(agentCommand({ registry, token: 't', name: 'n', address: '', adopt: true }));
  t.deepEqual(args, ['agent', '--registry', registry, '--name', 'n', '--data', 'gatewright-n', '--adopt']);
});

test.serial('nodes are stopped, started, reloaded and restarted, with live progress', async (t) => {
  const origin = await heldOrigin(t);
  const { cluster, page } = await openCluster(t, '/nginx/groups/web', {
    nodes: 2,
    files: (cluster) => cluster.site('first', { more: origin.location }),
  });
  const run = async (button, question, outcome) => {
    await openTab(page, 'Nodes');
    await press(page, button);
    if (question) await agree(page, question);
    await sees(page, outcome);
  };
  await run('Stop web-2', 'Stop', 'Stopped 1 of 1 node.');
  t.deepEqual(await cluster.served(), ['first', null]);

  // A request in flight holds the restart at its drain.
  const slow = cluster.visit('/held');
  await until(() => origin.held.length > 0);
  await run('Restart web-1', 'Restart', 'Draining');
  origin.open();
  await sees(page, 'Restarted 1 of 1 node.');
  t.is((await slow).text, 'late');

  await run('Start web-2', undefined, 'Started 1 of 1 node.');
  await run('Reload every node of web', undefined, 'Reloaded 2 of 2 nodes.');
  t.deepEqual(await cluster.served(), ['first', 'first']);
});

test.serial('the overview leads to a drifted node and an expiring certificate', async (t) => {
  const { cluster, page } = await openCluster(t, '/', {
    nodes: 1,
    files: (cluster) => cluster.site('first'),
  });
  const { cert, key } = await makeCertificate(t);
  await cluster.call('PUT', '/groups/web/certificates/shop', { certificate: cert, key });
  await appendFile(await liveFile(cluster.nodes[0], 'site.conf'), 'oops;\n');
  await cluster.status();
  await page.reload();
  await follow(page, 'The certificate shop of web expires soon');
  await rowsOf(page, 'Certificates', 'Expires soon').waitFor();
  await page.goBack();
  await follow(page, 'The node web-1 has drifted');
  await press(page, 'Test its files');
  await page.getByRole('alert').getByText('site.conf:6').waitFor();
  t.deepEqual(await audit(page, 'nginx-node'), []);

  await page.getByLabel('Group').selectOption('Unassigned');
  await agree(page, 'Move');
  await sees(page, 'web-1 is moved');
  await press(page, 'Revoke');
  await agree(page, 'Revoke');
  await sees(page, 'Revoked');
  t.like(await cluster.call('GET', '/nodes/web-1'), { agent: 'revoked', group: null });
});

test.serial("edits to an adopted machine's old files are shown as drift", async (t) => {
  const { cluster, page } = await openCluster(t, '/');
  const temp = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((it) => `${it}_temp_path ${it};`);
  const main = `pid run.pid; error_log error.log; events {} http { access_log off; ${temp.join(' ')} include site.conf; }`;
  const files = { ...cluster.site('first'), 'nginx.conf': main };
  const prefix = await tempFolder(t, { ...files, 'site.conf': '' });
  t.teardown(() => killNginx(join(prefix, 'run.pid')));
  await cluster.addNode({ adopt: { config: join(prefix, 'nginx.conf'), prefix } });
  await cluster.deploy(files);
  const old = join(prefix, 'site.conf');
  await appendFile(old, '# by hand\n');
  await until(async () => (await cluster.status()).nodes[0].drift.includes(old));
  await page.reload();
  await follow(page, 'The node web-1 has drifted');
  await page.getByText('nginx no longer reads them').first().waitFor();
  await sees(page, `${old} changed`);
  t.like((await cluster.status()).nodes[0], { inService: true, unreadDrift: [old] });
});

test.serial("a service that has the path /nginx never gets the console's token", async (t) => {
  const origin = await echoOrigin(t);
  const gateway = await startGateway(t, { routes: { all: { path: '/**', url: origin.url } } });
  const page = await openConsole(t, gateway);
  await sees(page, 'Nothing needs attention.');
  await follow(page, 'nginx');
  await sees(page, 'No route leads to the nginx manager');
  t.deepEqual(await audit(page, 'nginx-off'), []);
  t.deepEqual(origin.seen, []);
});
