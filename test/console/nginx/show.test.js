import { agree, audit, closeBrowser } from '../../support/browser.js';
import { needs } from '../../support/programs.js';
import { follow, press, rowsOf, sees } from '../support.js';
import { deploy, editorOf, fill, openCluster, openTab, save, saveForm, typeOnLine } from './support.js';

const test = needs('chromium', 'nginx');
test.after.always(closeBrowser);

const files = (cluster) => cluster.site('first');

test.serial(
  'a virtual host is added by form, deployed, served through the gateway, and rolled back',
  async (t) => {
    const { cluster, page } = await openCluster(t, '/nginx', {
      nodes: 2,
      files,
      config: { routing: { addHostHeader: true } },
    });
    const visitShop = async () => (await cluster.visit('/', { headers: { host: 'shop.test' } })).text;
    await sees(page, 'Proven on 2 of 2 nodes');
    t.deepEqual(await audit(page, 'nginx-groups'), []);
    await follow(page, 'web');
    await rowsOf(page, 'Nodes', 'Release 1').nth(1).waitFor();
    t.deepEqual(await audit(page, 'nginx-group'), []);

    await openTab(page, 'Virtual hosts');
    await press(page, 'Add a virtual host');
    await fill(page, { 'Server names': 'shop.test' });
    await page.getByLabel('Handler').selectOption('No handler');
    await sees(page.getByRole('note'), 'server');
    t.deepEqual(await audit(page, 'nginx-host-form'), []);
    await saveForm(page);
    await editorOf(page, 'nginx.conf').getByText('shop.test').waitFor();
    await press(page, 'Add a location to shop.test');
    await fill(page, { Path: '/' });
    await page.getByLabel('Handler').selectOption('No handler');
    await press(page, 'Add a directive');
    await fill(page, { Directive: 'return 200 "The shop";' });
    t.deepEqual(await audit(page, 'nginx-location-form'), []);
    await saveForm(page);
    await sees(page, 'return 200 "The shop";');
    t.deepEqual(await audit(page, 'nginx-hosts'), []);

    await follow(page, 'Review 1 changed file');
    await page.locator('.code-lines .added', { hasText: 'server_name shop.test;' }).waitFor();
    t.deepEqual(await audit(page, 'nginx-changes'), []);
    t.regex(await visitShop(), /^first /);
    await deploy(page, 'Open the shop');
    await sees(page, 'Release 2 is on 2 nodes.');
    t.is(await rowsOf(page, 'Progress', 'Done').count(), 2);
    t.is(await visitShop(), 'The shop');
    t.deepEqual(await audit(page, 'nginx-rollout'), []);

    await openTab(page, 'History');
    await rowsOf(page, 'Releases', 'Open the shop').getByText('Current').waitFor();
    t.deepEqual(await audit(page, 'nginx-history'), []);
    await follow(rowsOf(page, 'Releases'), 'Release 1');
    await press(page, 'Current');
    await page.locator('.code-lines .removed', { hasText: 'shop.test' }).waitFor();
    t.deepEqual(await audit(page, 'nginx-release'), []);
    await press(page, 'Roll back to release 1');
    await agree(page, 'Roll back');
    await sees(page, 'Release 1 is on 2 nodes.');
    t.regex(await visitShop(), /^first /);

    await page.visit('/nginx/audit');
    await rowsOf(page, 'Audit log', 'Roll back to a release').getByText('admin', { exact: true }).waitFor();
    t.deepEqual(await audit(page, 'nginx-audit'), []);
  },
);

test.serial("a broken file fails on the nodes, and nginx's error leads to its line", async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/files?file=site.conf', {
    nodes: 2,
    files,
  });
  await typeOnLine(page, 'site.conf', 4, 'gzipp on;');
  await save(page, 'site.conf');
  await deploy(page);
  await sees(page, 'Release 2 failed. No node was changed.');
  await sees(page.getByRole('group', { name: 'Around site.conf:4' }).locator('[aria-current]'), 'gzipp on;');
  t.deepEqual(await cluster.served(), ['first', 'first']);
  t.deepEqual(await audit(page, 'nginx-rollout-failed'), []);

  await follow(page, 'Open site.conf:4');
  await sees(page, 'Line 4: unknown directive "gzipp"');
  await page.locator('.cm-activeLine .cm-lintRange-error', { hasText: 'gzipp' }).waitFor();
  await sees(page, 'nginx\'s manual has no directive "gzipp".');
  t.deepEqual(await audit(page, 'nginx-editor-error'), []);

  // What does not even parse is caught before a deploy.
  await typeOnLine(page, 'site.conf', 4, ' }');
  await save(page, 'site.conf');
  await sees(page, 'Line 5:');
  t.is(await page.getByText('Line 4:').count(), 0);
  await openTab(page, 'Changes');
  await page.getByRole('link', { name: 'site.conf:5' }).waitFor();
  t.true(await page.getByRole('button', { name: 'Deploy' }).isDisabled());
  await press(page, 'Discard');
  await agree(page, 'Discard');
  await sees(page, 'The draft equals release 1');
});

test.serial('logs are followed, filtered and paused, and their lines stay text', async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/logs', {
    nodes: 2,
    files: (cluster) => cluster.site('first', { more: 'location /gone { root missing; }' }),
  });
  const log = page.getByRole('log');
  await sees(page, 'The log is empty');
  for (const path of ['/one', '/<b>two</b>', '/gone']) await cluster.visit(path);
  await sees(log, 'GET /one');
  await sees(log, 'GET /gone');
  await log.getByText(/GET \/(<|%3C)b(>|%3E)two/).waitFor();
  t.is(await log.locator('b').count(), 0);
  await sees(log, 'web-1');
  await sees(log, 'web-2');
  t.deepEqual(await audit(page, 'nginx-logs'), []);

  await press(page, 'Pause');
  await cluster.visit('/meanwhile');
  await press(page, 'Follow');
  await sees(log, 'GET /meanwhile');
  t.is(await log.getByText('GET /one').count(), 1);

  await page.getByLabel('Status').selectOption('4xx');
  await log.getByText('GET /one').waitFor({ state: 'detached' });
  await sees(log, 'GET /gone');
  await press(page, 'Error');
  await log.getByText(/missing\/gone.*No such file/).waitFor();
  t.deepEqual(await audit(page, 'nginx-error-log'), []);
});

test.serial('a viewer sees everything, and can change nothing', async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web', { nodes: 1, files, role: 'viewer' });
  const isDisabled = (name) => page.getByRole('button', { name, exact: true }).isDisabled();
  for (const name of ['Stop web-1', 'Restart every node of web', 'Add a node'])
    t.true(await isDisabled(name), name);
  await openTab(page, 'Virtual hosts');
  t.true(await isDisabled('Add a virtual host'));
  await typeOnLine(page, 'site.conf', 4, 'gzip on;');
  t.notRegex(await editorOf(page, 'site.conf').innerText(), /gzip/);

  // The manager refuses too, whatever the page allows.
  await cluster.import(cluster.site('second'));
  await openTab(page, 'Changes');
  t.true(await isDisabled('Deploy'));
  await page.getByRole('form', { name: 'Deploy' }).evaluate((form) => form.requestSubmit());
  await page.getByRole('alert').getByText(/admin/).waitFor();
  t.is((await cluster.status()).release, 1);
  await page.visit('/nginx/audit');
  await rowsOf(page, 'Audit log', 'Refused 403').getByText('viewer', { exact: true }).waitFor();
});
