// These files name other machines, so they are loaded and explained, and never served.
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { VOCABULARY } from '../../src/app/config.ts';
import { tempFolder } from '../support/files.js';
import { needs } from '../support/programs.js';
import { makeCertificate } from '../support/tls.js';
import { current, importFrom, readFrom, release } from './support/builds.js';
import { assertKept } from './support/compare.js';
import { examplesIn } from './support/manual.js';
import { defaultsIn, samplesOf } from './support/schema.js';

const test = needs('openssl').serial;

const SCHEMA = JSON.parse(await readFrom(release, 'routes.schema.json'));
const PATHS = ['/', '/none', '/pay/1', '/pay/actuator/env', '/zuul/pay/1'];
const VARIABLES = {
  JWT_SECRET: 'j'.repeat(32),
  NGINX_SECRET_KEY: 'n'.repeat(32),
  REDIS_URL: 'redis://127.0.0.1:6379',
};

/** What is wrong with a file, as `key: message`, and its routes. */
async function load(build, file, env = {}) {
  const isWired = existsSync(join(build.folder, 'dist/app/config.js'));
  const { loadConfig } = await importFrom(build, isWired ? 'app/config.js' : 'config/load.js');
  return loadConfig(file, { env }).then(
    ({ config }) => ({ problems: [], routes: config.routes }),
    (error) => ({ problems: error.problems.map(({ key, message }) => ({ key, message })) }),
  );
}

/** What `gatewright explain --json` prints, without the cost of a process for each request. */
async function explain(build, method, url, options) {
  const command = await importFrom(build, 'cli/commands/explain.js');
  const { log } = console;
  let printed;
  console.log = (text) => (printed = text);
  try {
    await command.explain(method, url, { ...options, json: true, service: ['pay'] });
  } finally {
    console.log = log;
  }
  return JSON.parse(printed);
}

/** Requests for each route: one that meets its conditions as far as they are plain, and others that may not. */
function requestsFor(routes) {
  const plain = (pattern) => String(pattern).replaceAll('**', 'a/b').replaceAll('*', 'a');
  const own = routes.flatMap(({ path, match = {} }) => {
    const query = Object.entries(match.query ?? {}).map(([name, value]) => `${name}=${plain(value)}`);
    const header = Object.entries(match.headers ?? {}).map(([name, value]) => `${name}: ${plain(value)}`);
    const origin = `http://${plain([match.host ?? 'localhost'].flat()[0])}`;
    return [
      { method: 'GET', url: `${origin}${plain(path)}?${query.join('&')}`, header },
      { method: 'DELETE', url: path.replace('/**', '/login') },
    ];
  });
  return [...own, ...PATHS.map((url) => ({ method: 'GET', url }))];
}

const manifest = parseAllDocuments(await readFrom(release, 'deploy/kubernetes.yml'))
  .map((document) => document.toJS())
  .find(({ kind }) => kind === 'ConfigMap');
const FILES = [
  { place: 'routes.yml', code: await readFrom(release, 'routes.yml') },
  { place: 'deploy/kubernetes.yml', code: manifest.data['routes.yml'] },
  ...examplesIn(release, 'yaml').filter(({ code }) => /^[^#\n]/m.test(code)),
];

test("the release's starter file, and each example in its manual, routes and guards as it did", async (t) => {
  const { cert, key } = await makeCertificate(t);
  let explained = 0;
  for (const { place, code } of FILES) {
    const pems = (code.match(/[\w/-]+\.pem/g) ?? []).map((name) => [name, name.includes('key') ? key : cert]);
    const config = join(
      await tempFolder(t, { 'routes.yml': code, ...Object.fromEntries(pems) }),
      'routes.yml',
    );
    const names = Array.from(code.matchAll(/\$\{([A-Z_]+)\}/g), ([, name]) => name);
    const env = Object.fromEntries(names.map((name) => [name, VARIABLES[name] ?? `a-value-of-${name}`]));

    const { problems, routes } = await load(release, config, env);
    t.deepEqual(problems, [], `${place} in the release`);
    t.deepEqual((await load(current, config, env)).problems, [], place);
    for (const { method, url, header } of requestsFor(routes)) {
      const before = await explain(release, method, url, { config, env, header });
      const after = await explain(current, method, url, { config, env, header });
      // An nginx group now gets cookies.
      const noted = before.serviceId?.startsWith('cluster-') ? /^\/droppedHeaders:/ : undefined;
      assertKept(t, before, after, { noted, place: `${place}: ${method} ${url}` });
      if (before.route) explained++;
    }
  }
  t.true(explained > FILES.length, 'The requests reach routes');
});

test("each key in the release's schema still takes each value that it took", async (t) => {
  const file = join(await tempFolder(t), 'routes.yml');
  const samples = samplesOf(SCHEMA);
  const refused = [];
  for (const sample of samples) {
    await writeFile(file, JSON.stringify(sample));
    const { problems } = await load(current, file);
    if (problems.length === 0) continue;
    // A key by itself may lack those that go with it, and then the release has the same complaint.
    const known = (await load(release, file)).problems.map(kindOf);
    const added = problems.filter((problem) => !known.includes(kindOf(problem)));
    if (added.length > 0) refused.push({ sample: await readFile(file, 'utf8'), added });
  }
  t.deepEqual(refused, []);
  t.true(samples.length > 500, 'The schema was read to its depth');
});

const kindOf = ({ key, message }) => `${key} ${message.startsWith('unknown key')}`;

test('each default in the schema is as it was', async (t) => {
  const { editorSchema } = await importFrom(current, 'config/editor-schema.js');
  const before = defaultsIn(SCHEMA);
  t.is(before['server.port'], 8080);
  assertKept(t, before, defaultsIn(editorSchema(VOCABULARY)), {
    noted: /^\/forwarder: "undici" became "built-in"$/,
  });
});

test("each of Spring's keys that the release honoured is still honoured", async (t) => {
  const { SPRING_RULES: released } = await importFrom(release, 'config/spring/index.js');
  const find = VOCABULARY.findRule;
  const segmentOf = (part) => (part === '{index}' ? 0 : part.replace(/^\{.*\}$|^\*\*$/, 'sample'));
  const honoured = released.filter(({ verdict }) => verdict === 'honoured').map(({ pattern }) => pattern);
  t.true(honoured.length > 100);
  t.deepEqual(
    honoured.filter((pattern) => find(pattern.split('.').map(segmentOf))?.rule.verdict !== 'honoured'),
    [],
  );
});
