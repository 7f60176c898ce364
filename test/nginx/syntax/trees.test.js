import { readdir, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import test from 'ava';
import {
  checkTree,
  Configuration,
  describeProblem,
  readTree,
  writeTree,
} from '../../../src/nginx/syntax/index.ts';
import { tempFolder, writeFiles } from '../../support/files.js';
import { textOf, treeOf } from './support.js';

const problemsOf = (tree) =>
  checkTree(tree).map((problem) => `${problem.severity} ${describeProblem(problem)}`);
const namesRead = (tree) => new Configuration(tree).children().map(({ name }) => name);
const importFrom = (folder) => readTree(join(folder, 'nginx.conf'));
const KEY = '-----BEGIN EC PRIVATE KEY-----\n';

test("a relative include starts from the main file's folder", (t) => {
  const files = {
    'nginx.conf': 'include d/a; include none/*;',
    'd/a': 'include b;',
    b: 'top;',
    'd/b': 'near;',
  };
  t.deepEqual(namesRead(treeOf(files)), ['top']);
});

test('a missing include and a cycle get file and line', (t) => {
  t.deepEqual(problemsOf(treeOf('\ninclude a;')), [
    'error nginx.conf:2: the included file "a" does not exist',
  ]);
  t.deepEqual(problemsOf(treeOf({ 'nginx.conf': 'include a;', a: 'include b;', b: '\n\ninclude [a];' })), [
    'error b:3: include cycle: a -> b -> a',
  ]);
});

test('includes that multiply, or nest too deep, are refused', (t) => {
  const chain = (length, copies) => {
    const links = Array.from({ length }, (_, n) => [`f${n}`, `include f${n + 1};`.repeat(copies)]);
    return treeOf({ 'nginx.conf': 'include f0;', ...Object.fromEntries(links), [`f${length}`]: '' });
  };
  t.regex(problemsOf(chain(20, 10))[0], /more than 1000000 directives/);
  t.regex(problemsOf(chain(40, 1))[0], /nested more than 32 deep/);
});

test('host names that nginx must resolve get a warning', (t) => {
  const tree =
    treeOf(`http { upstream App { server db.test:1; server 10.0.0.1; server [::1]:2; server unix:/s; }
    server { location / { proxy_pass http://app/x; proxy_pass http://$to; fastcgi_pass php.test:9000; } } }`);
  t.deepEqual(
    checkTree(tree).map(({ severity, line, message }) => [severity, line, message.split('"')[1]]),
    [
      ['warning', 1, 'db.test'],
      ['warning', 2, 'php.test'],
    ],
  );
});

test("an absolute include that the tree lacks is the node's own, with a warning", (t) => {
  t.regex(problemsOf(treeOf('include /srv/a.conf;'))[0], /^warning nginx.conf:1: .* each node reads its own/);
  t.regex(problemsOf(treeOf('include /srv/a.conf;', '/srv'))[0], /^error .* does not exist/);
});

test('an import takes includes from anywhere, and its export imports the same', async (t) => {
  const top = await tempFolder(t, { 'far/a.conf': 'far;', 'up.conf': 'up;', 'module.conf': 'linked;' });
  const main = `include ${top}/etc/own.d/*; include ${top}/far/*.conf; include ../up.conf; include link;`;
  await writeFiles(top, { 'etc/nginx.conf': main, 'etc/own.d/a': 'own;' });
  await symlink(join(top, 'module.conf'), join(top, 'etc/link'));
  const tree = await importFrom(join(top, 'etc'));
  t.deepEqual(namesRead(tree), ['own', 'far', 'up', 'linked']);
  t.is(textOf(tree), main);

  const copy = await tempFolder(t);
  await writeTree(tree, copy);
  t.deepEqual(await importFrom(copy), tree);
  await writeFiles(copy, { 'own.d/a': 'edited;' });
  t.is(namesRead(await importFrom(copy))[0], 'edited');
});

test('a file elsewhere is not mistaken for one of the same name beside the main file', async (t) => {
  const far = await tempFolder(t, { 'a.conf': 'far;' });
  const folder = await tempFolder(t, { 'nginx.conf': `include ${far}/a.conf;`, 'a.conf': 'near;' });
  t.deepEqual(namesRead(await importFrom(folder)), ['far']);
});

test('spare configuration and data files travel; keys and unrelated files do not', async (t) => {
  const taken = {
    'nginx.conf': 'auth_basic_user_file users; ssl_certificate_key a.key; ssl_dhparam both.pem;',
  };
  Object.assign(taken, { users: 'a:b', scgi_params: '', 'sites-available/off': '{', 'snippets/a.conf': '' });
  const left = { 'a.key': KEY, 'both.pem': KEY, 'key.conf': KEY, 'notes.txt': '', 'project/app.conf': '' };
  const tree = await importFrom(await tempFolder(t, { ...taken, ...left }));
  t.deepEqual([...tree.files.keys()].sort(), Object.keys(taken).sort());
  t.regex(problemsOf(tree)[0], /^warning nginx.conf:1: "a.key" is not among/);
});

test("a missing file of nginx's own is supplied with a warning; any other is an error", async (t) => {
  const tree = await importFrom(await tempFolder(t, { 'nginx.conf': 'http { include mime.types; }' }));
  t.regex(problemsOf(tree)[0], /^warning mime.types:1: .* Gatewright supplied/);
  const folder = await tempFolder(t, { 'nginx.conf': '\ninclude /no/such/site.conf;' });
  await t.throwsAsync(importFrom(folder), { message: /^nginx.conf:2: .*site.conf" does not exist/ });
  await t.throwsAsync(readTree(folder), { message: /is not a file/ });
});

test('an export never writes outside its folder', async (t) => {
  const top = await tempFolder(t, { 'other/kept': 'kept', 'out/old': '' });
  const out = join(top, 'out');
  for (const path of ['../x', join(top, 'x'), 'a/../../x', 'a\\b', 'a\nb', 'nginx.conf/x']) {
    await t.throwsAsync(writeTree(treeOf({ 'nginx.conf': '', [path]: '' }), out), {
      name: 'NginxSyntaxError',
    });
  }
  await symlink(join(top, 'other'), join(out, 'd'));
  await symlink(join(top, 'other/kept'), join(out, 'nginx.conf'));
  await t.throwsAsync(writeTree(treeOf({ 'nginx.conf': '', 'd/x': '' }), out), { message: /is a link/ });
  await writeTree(treeOf('new;'), out);
  t.deepEqual(await readdir(join(top, 'other')), ['kept']);
  t.is(await readFile(join(top, 'other/kept'), 'utf8'), 'kept');
});
