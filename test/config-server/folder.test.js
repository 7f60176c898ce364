import { rename } from 'node:fs/promises';
import { tempFolder, writeFiles } from '../support/files.js';
import { needs } from '../support/programs.js';
import { gitRepository, startServer } from './support.js';

const test = needs('git');

test('a folder is read anew for each request, and a label is a folder in it', async (t) => {
  const folder = await tempFolder(t, { 'a.yml': 'x: 1\ny: 1', 'blue/a.yml': 'y: blue', 'site.conf': '${x}' });
  const server = await startServer(t, { folder });
  t.like((await server.get('/a/dev')).json, {
    version: null,
    propertySources: [{ name: `file:${folder}/a.yml`, source: { x: 1, y: 1 } }],
  });
  await writeFiles(folder, { 'a.yml': 'x: 2' });
  t.deepEqual(await server.values('/a/dev/blue'), { x: 2, y: 'blue' });
  t.is((await server.get('/a/dev/site.conf?useDefaultLabel')).text, '2');
});

test('of several folders the last wins, and a path starts beside the configuration file', async (t) => {
  const files = { 'one/a.yml': 'x: one\ny: one', 'apps/a/application.yml': 'y: own' };
  const server = await startServer(t, { folder: ['one', 'apps/{application}'] }, {}, { files });
  t.deepEqual(await server.values('/a/dev'), { x: 'one', y: 'own' });
});

test('a folder that is gone is a 503, never an empty answer', async (t) => {
  const parent = await tempFolder(t, { 'config/a.yml': 'x: 1' });
  const server = await startServer(t, { folder: `${parent}/config` });
  await rename(`${parent}/config`, `${parent}/moved`);
  t.is((await server.get('/a/dev')).status, 503);
  t.is((await server.health()).status, 'DEGRADED');
});

test('of combined back ends the first wins', async (t) => {
  const { uri, first } = await gitRepository(t, { 'a-dev.yml': 'x: git\ny: git', 'only.txt': 'in git' });
  const folder = await tempFolder(t, { 'application.yml': 'x: folder' });
  const server = await startServer(t, { composite: [{ folder }, { git: uri }] });
  t.deepEqual(await server.values('/a/dev'), { x: 'folder', y: 'git' });
  t.is((await server.get('/a/dev')).json.version, first);
  t.is((await server.get('/a/dev/main/only.txt')).text, 'in git');
});
