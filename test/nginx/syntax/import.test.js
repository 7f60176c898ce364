import { chmod, cp, lstat, mkdir, readlink, rm, stat, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import {
  checkTree,
  describeProblem,
  ENTRY_HEADER,
  readTree,
  renderForNode,
  strayFiles,
  withFile,
  writeTree,
} from '../../../src/nginx/syntax/index.ts';
import { tempFolder, writeFiles } from '../../support/files.js';
import { SEED, textOf, treeOf } from './support.js';

async function link(folder, links) {
  for (const [path, target] of Object.entries(links)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await symlink(target, join(folder, path));
  }
}

async function importFrom(folder, options) {
  const warnings = [];
  const tree = await readTree(join(folder, 'nginx.conf'), {
    ...options,
    onWarning: (it) => warnings.push(it),
  });
  return { tree, warnings: [...warnings, ...checkTree(tree).map(describeProblem)].join('\n') };
}

/** A folder laid out as Debian's, and a copy of it whose files say `copy`. */
async function machineAndCopy(t, { relative = false } = {}) {
  const [machine, copy] = [await tempFolder(t), await tempFolder(t)];
  const at = relative ? '' : `${machine}/`;
  await writeFiles(machine, {
    'nginx.conf': `http { include ${at}mime.types; include ${at}sites-enabled/*; }`,
    'mime.types': '# machine',
    'sites-available/default': '# machine',
  });
  await link(machine, { 'sites-enabled/default': `${machine}/sites-available/default` });
  await cp(machine, copy, { recursive: true, verbatimSymlinks: true });
  await writeFiles(copy, { 'sites-available/default': '# copy', 'sites-available/shop': '# shop' });
  await link(copy, { 'sites-enabled/shop': `${machine}/sites-available/shop` });
  await rm(join(copy, 'mime.types'));
  return { machine, copy };
}

for (const relative of [false, true]) {
  test(`a copy's absolute links lead into the copy (${relative ? 'relative' : 'absolute'} includes)`, async (t) => {
    const { machine, copy } = await machineAndCopy(t, { relative });
    const { tree, warnings } = await importFrom(copy);
    t.is(tree.root, machine);
    t.deepEqual(
      [textOf(tree, 'sites-enabled/default'), textOf(tree, 'sites-enabled/shop')],
      ['# copy', '# shop'],
    );
    t.is(tree.links.get('sites-enabled/shop'), 'sites-available/shop');
    t.regex(warnings, /^mime.types:1: .* Gatewright supplied/);
    await rm(machine, { recursive: true });
    t.deepEqual((await importFrom(copy)).tree, tree);
  });
}

test('a link that the copy cannot resolve is refused by name, even if this machine could', async (t) => {
  const { copy } = await machineAndCopy(t);
  await rm(join(copy, 'sites-available/default'));
  await t.throwsAsync(importFrom(copy), {
    message: /^nginx.conf:1: "sites-enabled\/default" is a link to \//,
  });
  await rm(join(copy, 'sites-enabled/default'));
  await link(copy, { 'sites-enabled/loop': 'loop' });
  await t.throwsAsync(importFrom(copy), { message: /"sites-enabled\/loop" is a link to loop/ });
});

test('a copy of a whole machine supplies what lies outside the folder', async (t) => {
  const top = await tempFolder(t, {
    'gw-etc/nginx/nginx.conf': 'include /gw-etc/nginx/modules-enabled/*.conf;',
    'gw-usr/modules/a.conf': '# module',
  });
  await link(top, { 'gw-etc/nginx/modules-enabled/a.conf': '/gw-usr/modules/a.conf' });
  const { tree, warnings } = await importFrom(join(top, 'gw-etc/nginx'));
  t.is(textOf(tree, 'modules-enabled/a.conf'), '# module');
  t.regex(warnings, /^copied from elsewhere .*gw-usr\/modules\/a.conf$/);
});

test('links through links, and through folders, end at their file', async (t) => {
  const folder = await tempFolder(t, { 'nginx.conf': 'include on/*; include first;', 'off/a': '', real: '' });
  await link(folder, { on: 'off', first: 'second', second: 'on/../real' });
  const { tree, warnings } = await importFrom(folder);
  t.deepEqual(Object.fromEntries(tree.links), { 'on/a': 'off/a', first: 'real' });
  t.regex(warnings, /^on: it is a link to a folder/);
});

test('whichever name of a linked file is written, all its names have the text', (t) => {
  const links = new Map([
    ['a', 'real'],
    ['b', 'real'],
  ]);
  const start = { ...treeOf({ 'nginx.conf': '', a: '', b: '', real: '', other: '' }), links };
  const write = fc.tuple(fc.constantFrom('a', 'b', 'real', 'other'), fc.string());
  const holds = fc.property(fc.array(write), (writes) => {
    const tree = writes.reduce((before, [path, text]) => withFile(before, path, text), start);
    const last = writes.findLast(([path]) => path !== 'other')?.[1] ?? '';
    return ['a', 'b', 'real'].every((path) => textOf(tree, path) === last);
  });
  t.notThrows(() => fc.assert(holds, { seed: SEED }));
});

test('an export keeps links and modes, and opens no file that was closed', async (t) => {
  const files = {
    'nginx.conf': 'include on; include shut/a; include open;',
    off: '',
    'shut/a': '',
    open: '',
  };
  const [folder, out] = [await tempFolder(t, files), await tempFolder(t, { open: '' })];
  await link(folder, { on: `${folder}/off` });
  await Promise.all([
    chmod(join(folder, 'off'), 0o640),
    chmod(join(folder, 'shut'), 0o750),
    chmod(join(out, 'open'), 0o600),
  ]);
  const { tree } = await importFrom(folder);
  t.deepEqual([...tree.private], ['off', 'shut/a']);
  await writeTree(tree, out);
  t.is(await readlink(join(out, 'on')), 'off');
  for (const path of ['off', 'shut/a', 'open']) t.is((await stat(join(out, path))).mode & 0o777, 0o600, path);
  await writeTree(tree, out);
  t.true((await lstat(join(out, 'on'))).isSymbolicLink());
});

test('what an earlier export left behind is found', async (t) => {
  const out = await tempFolder(t, {
    'vhosts/gone': '',
    'sites-available/old': '',
    'README.md': '',
    '.git/a.conf': '',
  });
  await link(out, { 'sites-enabled/old': '../sites-available/none' });
  const tree = treeOf('include /etc/x/vhosts/*; include sites-enabled/*;', '/etc/x');
  await writeTree(tree, out);
  t.deepEqual(strayFiles(tree, out), ['sites-available/old', 'sites-enabled/old', 'vhosts/gone']);
});

test('each file that the configuration needs is carried or named', async (t) => {
  const far = await tempFolder(t, { users: 'a:b', 'ca.pem': 'renewed here' });
  const left = {
    ssl_trusted_certificate: `${far}/ca.pem`,
    ssl_certificate_key: '/etc/ssl/private/a.key',
    auth_basic_user_file: '/srv/$host.users',
    ssl_dhparam: '/no/such/dh.pem',
    content_by_lua_file: 'lua/a.lua',
    'js_import main from': '/srv/main.js',
    geoip_country: '/srv/geo.dat',
    root: '/var/www/shop',
  };
  const lines = Object.entries(left).map(([name, path]) => `${name} ${path};`);
  const folder = await tempFolder(t, {
    'nginx.conf': `auth_basic_user_file ${far}/users; ${lines.join(' ')}`,
  });
  const { tree, warnings } = await importFrom(folder);
  for (const path of Object.values(left)) t.true(warnings.includes(path), path);
  const rendered = textOf(renderForNode(tree, { variables: {}, folder: '/node' }));
  t.is(rendered, `auth_basic_user_file /node/_outside${far}/users; ${lines.join(' ')}`);
});

test("an agent's own files are refused, with what to do", async (t) => {
  const installed = '/data/releases/3-0b0e7c9e-6f0a-4c5e-9d53-0d6a4c1b2f11';
  const status = await tempFolder(t, { [`${installed}/status.conf`]: '' });
  for (const text of [
    `${ENTRY_HEADER}\ninclude /gone;`,
    `http { include ${status}${installed}/status.conf; }`,
  ]) {
    await t.throwsAsync(importFrom(await tempFolder(t, { 'nginx.conf': text })), {
      message: /^nginx.conf: a Gatewright agent wrote this file.*gatewright nginx export/,
    });
  }
});

test("a folder that its configuration needs is its own root, whatever the group's was", async (t) => {
  const earlierRoot = await tempFolder(t, { 'shared.conf': '' });
  for (const [http, files, isOwn] of [
    ['ssl_certificate_key ssl/key;', {}, false],
    ['ssl_certificate_key ssl/key;', { 'ssl/key': '' }, true],
    ['auth_basic_user_file users/$host;', { 'users/a.test': '' }, true],
    ['auth_basic_user_file users/$host; root html;', { 'html/a': '' }, false],
    ['auth_basic_user_file FOLDER/users;', { users: '' }, true],
    [`include ${earlierRoot}/shared.conf;`, {}, true],
  ]) {
    const folder = await tempFolder(t, files);
    await writeFiles(folder, { 'nginx.conf': `http { ${http.replace('FOLDER', folder)} }` });
    t.is((await importFrom(folder, { earlierRoot })).tree.root, isOwn ? folder : earlierRoot, http);
  }
});
