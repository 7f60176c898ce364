import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tempFolder } from '../support/files.js';
import { needs } from '../support/programs.js';
import { gitRepository, startServer } from './support.js';

const test = needs('git');

// Alone in its file, as it changes the environment.
test('repeated reads start no git process', async (t) => {
  const { uri, first } = await gitRepository(t, { 'a.yml': 'a: 1', 'site.conf': '${a}' });
  const trace = join(await tempFolder(t), 'trace');
  process.env.GIT_TRACE = trace;
  const server = await startServer(t, { git: uri });
  const paths = ['/a/dev', `/a/dev/${first}`, '/a-dev.yml', '/a/dev/main/site.conf', '/a/dev/none'];
  for (const path of paths) await server.get(path);
  const before = await readFile(trace, 'utf8');
  t.regex(before, /git cat-file/);

  for (let round = 0; round < 20; round++) {
    for (const path of [...paths, `/a/profile${round}`]) await server.get(path);
  }
  t.is(await readFile(trace, 'utf8'), before);
});
