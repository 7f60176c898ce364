// Real projects' nginx files, which are kept outside this repository.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { applyEdit, readStructure } from '../../src/nginx/edits/index.ts';
import { checkTree, parse, print, readTree, writeTree } from '../../src/nginx/syntax/index.ts';
import { tempFolder } from '../support/files.js';

const FOLDER = fileURLToPath(new URL('../../../shared/samples/nginx/', import.meta.url));

const REFUSED = {
  'crossplane-includes-regular': /^conf.d\/server.conf:5: .*"bar.conf" does not exist/,
  'crossplane-missing-semicolon': /^broken-above.conf:5: unexpected "}"/,
  'crossplane-quote-behavior': /^nginx.conf:1: unexpected "-"/,
  'include-cycle': /^location2.conf:2: include cycle/,
};

/** Files that a sample includes but does not hold. They are added, empty, to a copy of it. */
const LACKING = { 'proxy-manager': ['conf.d/include/block-exploits.conf'] };

const samples = readFileSync(join(FOLDER, 'SOURCES.tsv'), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((row) => row.split('\t'))
  .map((cells) => ({ name: cells[0], main: cells[5] }));

function filesOf(folder) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) =>
    statSync(join(folder, path)).isFile(),
  );
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(folder, path))]));
}

function importSample(t, { name, main }) {
  const lacking = Object.fromEntries((LACKING[name] ?? []).map((path) => [path, '']));
  return tempFolder(t, { ...lacking, ...filesOf(join(FOLDER, name)) }).then((copy) =>
    readTree(join(copy, main)),
  );
}

/** Every form, sent back as it was read. */
function unchangedEdits({ settings, hosts, upstreams }) {
  const formOf = (read) =>
    Object.fromEntries(Object.entries(read).filter(([key]) => !/^(id|name|file|line|locations)$/.test(key)));
  const ofHost = (host) => [
    { op: 'updateHost', hostId: host.id, host: formOf(host) },
    ...host.locations.map((at) => ({
      op: 'updateLocation',
      hostId: host.id,
      locationId: at.id,
      location: formOf(at),
    })),
  ];
  return [
    { op: 'updateSettings', settings },
    ...hosts.flatMap(ofHost),
    ...upstreams
      .filter(({ servers }) => servers.length > 0)
      .map((upstream) => ({ op: 'setUpstream', name: upstream.name, upstream: formOf(upstream) })),
  ];
}

for (const sample of samples) {
  const { name } = sample;
  if (REFUSED[name]) {
    test(`${name} is refused`, (t) => t.throwsAsync(importSample(t, sample), { message: REFUSED[name] }));
    continue;
  }

  test(`${name} exports as the same bytes`, async (t) => {
    const tree = await importSample(t, sample);
    const folder = await tempFolder(t);
    await writeTree(tree, folder);
    const exported = filesOf(folder);
    for (const [path, bytes] of Object.entries(filesOf(join(FOLDER, name)))) {
      t.deepEqual(exported[path], bytes, path);
      if (!path.endsWith('not-included.conf')) t.deepEqual(print(parse(bytes, path)), bytes, path);
    }
    t.false(checkTree(tree).some(({ severity }) => severity === 'error'));
  });

  // It has a line break in a location's path, which no form takes.
  if (name === 'crossplane-messy') continue;

  test(`${name} is not changed by saving its forms`, async (t) => {
    const tree = await importSample(t, sample);
    t.deepEqual(unchangedEdits(readStructure(tree)).reduce(applyEdit, tree), tree);
  });
}
