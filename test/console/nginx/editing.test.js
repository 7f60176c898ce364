import { once } from 'node:events';
import { connect } from 'node:tls';
import { agree, audit, closeBrowser } from '../../support/browser.js';
import { tempFolder } from '../../support/files.js';
import { echoOrigin, freePort } from '../../support/http.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';
import { follow, press, rowsOf, sees, startInstance } from '../support.js';
import {
  deploy,
  draftText,
  editorOf,
  fill,
  openCluster,
  openTab,
  save,
  saveForm,
  typeOnLine,
} from './support.js';

const test = needs('chromium', 'nginx');
test.after.always(closeBrowser);

const files = (cluster) => cluster.site('first');

test.serial('an upstream, a proxy, TLS and settings are set up by form, and nginx serves them', async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/upstreams', { nodes: 1, files });
  const [origin, spare] = [await echoOrigin(t, 'listed'), await echoOrigin(t, 'spare')];
  await sees(page, 'The draft has no upstream');
  await press(page, 'Add an upstream');
  await fill(page, { Name: 'app', Address: `127.0.0.1:${origin.port}`, Weight: 3 });
  await press(page, 'Add a server');
  const second = page.getByRole('group', { name: 'server 2' });
  await fill(second, { Address: `127.0.0.1:${spare.port}` });
  await second.getByLabel('Backup').check();
  await page.getByLabel('Strategy').selectOption('Random');
  await press(page, 'Save to the draft');
  await sees(page, 'nginx allows no backup server with the strategy random');
  t.deepEqual(await audit(page, 'nginx-upstream-form'), []);
  await page.getByLabel('Strategy').selectOption('Least connections');
  await saveForm(page);
  await sees(page, 'weight 3');
  t.deepEqual(await audit(page, 'nginx-upstreams'), []);

  await openTab(page, 'Certificates');
  const [pair, other] = [await makeCertificate(t), await makeCertificate(t)];
  await press(page, 'Upload a certificate');
  await fill(page, { Name: 'shop', 'Private key': other.key });
  await page.getByLabel('Read the certificate from a file').setInputFiles(pair.certFile);
  await page.getByText('BEGIN CERTIFICATE').waitFor();
  await press(page, 'Upload');
  await sees(page, 'it does not belong to this certificate');
  t.deepEqual(await audit(page, 'nginx-certificate-form'), []);
  await fill(page, { 'Private key': pair.key });
  await press(page, 'Upload');
  await rowsOf(page, 'Certificates', 'localhost').waitFor();
  t.deepEqual(await audit(page, 'nginx-certificates'), []);

  await openTab(page, 'Virtual hosts');
  await press(page, 'Add a location to No name');
  await fill(page, { Path: '/api/', 'Proxy to': 'http://app' });
  await press(page, 'Add a rewrite');
  await fill(page, { Pattern: '^/api(/.*)', Replacement: '$1' });
  await page.getByLabel('Then').selectOption('break');
  await saveForm(page);
  await sees(page, 'Proxy to http://app');
  await press(page, 'Edit the virtual host No name');
  await press(page, 'Add a port');
  const [secure, port] = [page.getByRole('group', { name: 'port 2' }), await freePort()];
  await fill(secure, { Port: port });
  await secure.getByLabel('TLS').check();
  await page.getByLabel('Certificate').selectOption('shop');
  await saveForm(page);

  await openTab(page, 'Settings');
  await fill(page, { Path: '/api/health', 'Nodes at once': 2 });
  await press(page, 'Save');
  await sees(page, 'The settings are saved');
  await page.getByLabel('gzip').selectOption('On');
  await press(page, 'Save to the draft');
  await until(async () => (await draftText(cluster, 'nginx.conf')).includes('gzip on;'));
  t.deepEqual(await audit(page, 'nginx-settings'), []);

  await deploy(page);
  await sees(page, 'Release 2 is on 1 node.');
  t.is(origin.seen[0].url, '/health');
  t.like((await cluster.visit('/api/users')).json, { name: 'listed', url: '/users' });
  const socket = connect({ host: cluster.nodes[0].address, port, servername: 'localhost', ca: pair.cert });
  await once(socket, 'secureConnect');
  t.is(socket.getPeerCertificate().fingerprint256, pair.fingerprint);
  socket.destroy();

  await startInstance(t, cluster.manager.gateway, 'orders', 'registered');
  await openTab(page, 'Upstreams');
  await press(page, 'Edit the upstream app');
  await press(page, 'A registered service');
  await fill(page, { 'Service id': 'orders' });
  await saveForm(page);
  await deploy(page);
  await sees(page, 'Release 3 is on 1 node.');
  t.is((await cluster.visit('/api/users')).json.name, 'registered');
});

test.serial('a folder is imported, and an edit keeps every other byte', async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/files', { files });
  const old = Buffer.from('# caf\xe9\r\nserver {\r\n}\r\n', 'latin1');
  const folder = await tempFolder(t, {
    'nginx.conf': 'events {}\nhttp {\n  include /srv/site/conf.d/*.conf;\n}\n',
    'conf.d/100% old.conf': old,
    'site.key': (await makeCertificate(t)).key,
    '.git/HEAD': 'ref: refs/heads/main\n',
  });
  await press(page, 'Import');
  await page.getByLabel('Choose a folder').setInputFiles(folder);
  await sees(page, 'Private keys are left out');
  t.is(await page.getByLabel('Where the folder came from').inputValue(), '/srv/site');
  t.deepEqual(await audit(page, 'nginx-import'), []);
  await press(page, 'Replace the draft');
  await sees(page, 'Imported 2 files');

  const file = 'conf.d/100% old.conf';
  await openTab(page, 'Files');
  await follow(page, file);
  await sees(page, 'Not UTF-8');
  await typeOnLine(page, file, 2, '\n  gzip on;');
  await save(page, file);
  const { body } = await cluster.api('GET', `/groups/web/draft/files/${encodeURI(file)}`);
  t.is(body.toString('latin1'), '# caf\xe9\r\nserver {\r\n  gzip on;\r\n}\r\n');

  await press(page, 'New file');
  await fill(page, { Path: '../up.conf' });
  t.true(await page.getByRole('button', { name: 'Create' }).isDisabled());
  await fill(page, { Path: 'conf.d/new.conf' });
  await press(page, 'Create');
  await editorOf(page, 'conf.d/new.conf').waitFor();
  await press(page, `Delete conf.d/new.conf`);
  await agree(page, 'Delete');
  await editorOf(page, 'nginx.conf').waitFor();
  t.is((await cluster.call('GET', '/groups/web/draft')).files.length, 2);
});

test.serial('the editor colours, explains and completes directives', async (t) => {
  const { page } = await openCluster(t, '/nginx/groups/web/files?file=nginx.conf&line=5', {
    files: (cluster) => cluster.site('first', { http: '  upstream app { server 127.0.0.1:1 down; }' }),
  });
  const help = page.getByRole('note', { name: 'Directive help' });
  await help.getByText('Defines a group of servers.').waitFor();
  await editorOf(page, 'nginx.conf').locator('.tok-keyword', { hasText: 'server' }).click();
  t.regex(await help.getByRole('link').getAttribute('href'), /ngx_http_upstream_module\.html#server$/);

  await typeOnLine(page, 'nginx.conf', 3, '\n  ');
  await page.keyboard.type('client_max_b');
  await page.getByRole('option', { name: 'client_max_body_size' }).click();
  await help.getByText('Default: 1m').waitFor();
  await page.keyboard.type(' 8m;');
  await page.keyboard.press('ControlOrMeta+f');
  await page.keyboard.type('include');
  await page.locator('.cm-searchMatch').waitFor();
  t.deepEqual(await audit(page, 'nginx-files'), []);
  await page.keyboard.press('Escape');
  await page.keyboard.press('ControlOrMeta+s');
  await page.getByRole('link', { name: 'Review 1 changed file' }).waitFor();
});

test.serial("nobody's work is lost to another's", async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/files?file=site.conf', { files });
  await typeOnLine(page, 'site.conf', 4, '# mine');
  await openTab(page, 'Changes');
  await sees(page, 'A deploy takes only what is saved');
  await cluster.import(cluster.site('theirs'));
  await follow(page, 'site.conf');
  await press(page, 'Save site.conf');
  await agree(page, 'Cancel');
  t.regex(await draftText(cluster, 'site.conf'), /theirs/);
  await press(page, 'Save site.conf');
  await agree(page, 'Replace it');
  await until(async () => (await draftText(cluster, 'site.conf')).includes('# mine'));

  // A form outlasts a change elsewhere, and not one to its own host.
  await openTab(page, 'Virtual hosts');
  await press(page, 'Edit the virtual host No name');
  await fill(page, { 'Server names': 'mine.test' });
  await cluster.call('POST', '/groups/web/draft/edits', { op: 'updateSettings', settings: { gzip: true } });
  await saveForm(page);
  await press(page, 'Edit the virtual host mine.test');
  await cluster.import(cluster.site('theirs'));
  await press(page, 'Save to the draft');
  await page.getByRole('alert').getByText('changed in the draft since you opened it').waitFor();

  // A deploy takes the draft that was reviewed, or none.
  await openTab(page, 'Changes');
  await page.locator('.code-lines .added', { hasText: 'theirs' }).waitFor();
  await cluster.import(cluster.site('unseen'));
  await press(page, 'Deploy');
  await page.getByRole('alert').getByText('The draft has changed').waitFor();
  await page.locator('.code-lines .added', { hasText: 'unseen' }).waitFor();
  t.is((await cluster.status()).release, 1);
});

test.serial('what is removed asks first, and a release brings it back', async (t) => {
  const { cluster, page } = await openCluster(t, '/nginx/groups/web/hosts', {
    files: (cluster) =>
      cluster.site('first', {
        more: 'location = /app { proxy_pass http://app; }',
        http: 'upstream app { server 127.0.0.1:1 down; }',
      }),
  });
  const remove = async (tab, block) => {
    await openTab(page, tab);
    await press(page, `Remove the ${block}`);
    await agree(page, 'Remove');
  };
  await remove('Upstreams', 'upstream app');
  await sees(page, 'site.conf:4: the upstream "app" is still in use');
  await remove('Virtual hosts', 'location = /app of No name');
  await page.getByText('Proxy to http://app').waitFor({ state: 'detached' });
  await remove('Virtual hosts', 'virtual host No name');
  await sees(page, 'The draft has no virtual host');
  await remove('Upstreams', 'upstream app');
  await sees(page, 'The draft has no upstream');

  await page.visit('/nginx/groups/web/history/releases/1');
  await press(page, 'Use as the draft');
  await agree(page, 'Replace');
  await sees(page, 'The draft equals release 1');

  await openTab(page, 'Settings');
  await press(page, 'Delete the group');
  await agree(page, 'Delete');
  await sees(page, 'There is no group yet');
  t.deepEqual(await cluster.call('GET', '/groups'), []);
});

test.serial('the audit log turns its pages without a gap', async (t) => {
  const { cluster, page } = await openCluster(t, '/');
  for (let number = 1; number <= 26; number++) await cluster.call('POST', '/groups', { name: `g${number}` });
  await page.visit('/nginx/audit');
  await rowsOf(page, 'Audit log').last().getByText('g2', { exact: true }).waitFor();
  await press(page, 'Older');
  await sees(rowsOf(page, 'Audit log'), 'g1');
  t.is(await rowsOf(page, 'Audit log').count(), 1);
  await page.getByLabel('Group').selectOption('g7');
  await sees(rowsOf(page, 'Audit log'), 'g7');
});
