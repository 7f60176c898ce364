// The real nginx is the judge of syntax.
import fc from 'fast-check';
import { Configuration, parse, readTree } from '../../../src/nginx/syntax/index.ts';
import { tempFolder, writeFiles } from '../../support/files.js';
import { needs } from '../../support/programs.js';
import { SEED, testFolder } from './support.js';

const test = needs('nginx');

const TEMP_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
  (kind) => `${kind}_temp_path temp;`,
);
const mainWith = (http) =>
  `pid nginx.pid; events {} http { access_log off; ${TEMP_PATHS.join(' ')} ${http} }`;

/** In `types`, any words make a valid row, so only syntax can fail. No block is allowed there. */
function isValidTable(text) {
  try {
    return parse(Buffer.from(text, 'latin1')).directives.every(({ block }) => !block);
  } catch {
    return false;
  }
}

test('nginx accepts exactly the generated files that we accept', async (t) => {
  const folder = await tempFolder(t, { 'nginx.conf': mainWith('types { include rows; }') });
  const unit = fc.constantFrom(...'aab;{}""\'\\$#  \n\r)\xff', '${', ' "a" ', '\\"');
  const texts = fc.sample(fc.string({ unit, minLength: 2, maxLength: 8 }), { seed: SEED, numRuns: 300 });
  let accepted = 0;
  for (const text of texts.map((middle) => `a ${middle};\n`)) {
    await writeFiles(folder, { rows: Buffer.from(text, 'latin1') });
    const { ok, stderr } = await testFolder(folder);
    t.is(isValidTable(text), ok, `${JSON.stringify(text)} ${stderr}`);
    if (ok) accepted++;
  }
  t.true(accepted > 50 && accepted < 250);
});

const NAMES = [
  'a.conf',
  'B.conf',
  '_c.conf',
  '.d.conf',
  '10.conf',
  '9.conf',
  'é.conf',
  'a.conf.bak',
  'a/x',
  'a-b/x',
];
const GLOBS = [
  '*.conf',
  '?.conf',
  '[!a-z]*f',
  '.*.conf',
  'a[.]conf',
  '[[:digit:]]*',
  '*/x',
  '**/x',
  '{a,B}.c*',
  '[]a].conf',
];

for (const glob of GLOBS) {
  test(`the glob ${glob} gives nginx's files in nginx's order`, async (t) => {
    const files = Object.fromEntries(NAMES.map((name) => [`d/${name}`, '']));
    const folder = await tempFolder(t, { ...files, 'nginx.conf': mainWith(`include "d/${glob}";`) });
    const { stdout } = await testFolder(folder, '-T');
    const theirs = [...stdout.matchAll(/^# configuration file (.*):$/gm)].map(([, path]) =>
      path.slice(folder.length + 1),
    );
    t.deepEqual([...new Configuration(await readTree(`${folder}/nginx.conf`)).files.keys()], theirs);
  });
}
