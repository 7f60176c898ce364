import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { gitRepository, startServer } from './support.js';

const test = needs('git');

/** A server over one repository. `sources(path)` gives the names of an environment's sources, within it. */
async function serveFiles(t, files, { git, ...settings } = {}) {
  const repository = await gitRepository(t, files);
  const server = await startServer(t, { git: { uri: repository.uri, ...git }, ...settings });
  const sources = async (path) =>
    (await server.get(path)).json.propertySources.map(({ name }) => name.replace(`${repository.uri}/`, ''));
  return Object.assign(server, { repository, sources });
}

const named = (...names) => Object.fromEntries(names.map((name) => [name, `from: ${name}`]));

test("an environment has Spring's shape, with flat keys and its placeholders left in", async (t) => {
  const { get, repository } = await serveFiles(t, { 'orders.yml': 'a:\n  b: [{ c: 1 }]\n  d: ${a.e:x}\n' });
  t.deepEqual((await get('/orders/dev')).json, {
    name: 'orders',
    profiles: ['dev'],
    label: null,
    version: repository.first,
    state: '',
    propertySources: [{ name: `${repository.uri}/orders.yml`, source: { 'a.b[0].c': 1, 'a.d': '${a.e:x}' } }],
  });
  const headers = { accept: 'application/vnd.spring-cloud.config-server.v2+json' };
  t.deepEqual((await get('/orders/dev/main', { headers })).json.propertySources[0].source['a.d'], {
    value: '${a.e:x}',
    origin: `${repository.uri}/orders.yml:3`,
  });
});

test('overrides win, then the last profile, then the application, then .properties', async (t) => {
  const order = [
    ...['orders-eu.yml', 'application-eu.yml', 'orders-dev.yml', 'application-dev.yml'],
    ...['orders.properties', 'orders.yml', 'orders.yaml', 'application.yml'],
  ];
  const overrides = { 'a.b': 'forced', late: '$\\{HOME}' };
  const server = await serveFiles(t, named(...order, 'billing.yml', 'orders-prod.yml'), { overrides });
  t.deepEqual(await server.sources('/orders/dev,eu'), ['overrides', ...order]);
  t.deepEqual(await server.values('/nobody/x'), {
    from: 'application.yml',
    'a.b': 'forced',
    late: '${HOME}',
  });
});

test('documents are chosen by profile, in either spelling, and groups add profiles', async (t) => {
  const server = await serveFiles(t, {
    'orders.yml': [
      'spring.profiles.group.prod: db',
      'spring.profiles: dev\na: old spelling',
      'spring.config.activate.on-profile: "prod & !eu"\na: expression',
    ].join('\n---\n'),
    ...named('orders-db.yml'),
  });
  t.deepEqual(await server.sources('/orders/dev'), ['orders.yml (document #1)', 'orders.yml (document #0)']);
  t.like(await server.values('/orders/prod'), { a: 'expression', from: 'orders-db.yml' });
  t.is((await server.values('/orders/prod,eu')).a, undefined);
});

test('values have the types that Java gives them', async (t) => {
  const { get } = await serveFiles(t, {
    'a.yml': 'a: 9007199254740993\nb: 1.0\nc: 010\nd: off\ne: "7"\nf:\ng: 10_000\nh: "1_0"\n',
  });
  t.regex(
    (await get('/a/default')).text,
    /"source":\{"a":9007199254740993,"b":1\.0,"c":8,"d":false,"e":"7","f":"","g":10000,"h":"1_0"\}/,
  );
});

test('search paths take placeholders and wildcards, and the last wins', async (t) => {
  const order = [
    'main/a.yml',
    'team-2/a.yml',
    'team-1/a.yml',
    'dev/a.yml',
    'apps/a/application.yml',
    'a.yml',
  ];
  const server = await serveFiles(t, named(...order, 'other/a.yml', 'apps/b/application.yml'), {
    git: { searchPaths: ['apps/{application}', '{profile}', 'team-*', '{label}'] },
  });
  t.deepEqual(await server.sources('/a/dev'), order);
});

test('imports are read from the repository, each once', async (t) => {
  const server = await serveFiles(t, {
    'a.yml':
      'spring.config.import: parts/db.yml, optional:none.yml, optional:configserver:http://x, vault://',
    'parts/db.yml': 'spring.config.import: [../a.yml, pool.properties]',
    ...named('parts/db-dev.yml', 'parts/pool.properties', 'a-dev.yml'),
    'missing.yml': 'a: 1\nspring.config.import: none.yml',
  });
  const order = ['parts/db-dev.yml', 'a-dev.yml', 'parts/pool.properties', 'parts/db.yml', 'a.yml'];
  t.deepEqual(await server.sources('/a/dev'), order);
  t.regex((await server.get('/missing/dev')).json.message, /missing\.yml:2: .*has no none\.yml/);
});

test('an application without files is empty, or with acceptEmpty off a 404', async (t) => {
  t.deepEqual(await (await serveFiles(t, named('a.yml'))).sources('/b/dev'), []);
  const strict = await serveFiles(t, named('a.yml'), { acceptEmpty: false });
  t.is((await strict.get('/b/dev')).status, 404);
  t.is((await strict.get('/a/dev')).status, 200);
});

test('a broken file is named with its line, and harms no other application', async (t) => {
  const server = await serveFiles(t, {
    'broken.yml': 'a: 1\npassword: hunter2\n  b: [\n',
    'twice.yml': 'a: 1\nb: 2\na: 3\n',
    'escape.properties': 'a=1\nb=\\u12\n',
    'huge.yml': '#'.repeat(8 * 1024 * 1024 + 1),
    ...named('fine.yml'),
  });
  const causes = {
    '/broken/dev': /broken\.yml:2: /,
    '/broken-dev.json': /broken\.yml:2: /,
    '/twice/dev': /twice\.yml:3: a: this key is already on line 1/,
    '/escape/dev': /escape\.properties:2: /,
    '/huge/dev': /huge\.yml: the file is larger than 8 MB/,
  };
  for (const [path, message] of Object.entries(causes)) {
    const { status, json } = await server.get(path);
    t.is(status, 500);
    t.regex(json.message, message);
  }
  t.notRegex(JSON.stringify(server.logs), /hunter2/);
  t.deepEqual(await server.values('/fine/dev'), { from: 'fine.yml' });
  await server.repository.commit(named('broken.yml'));
  t.deepEqual(await until(() => server.values('/broken/dev')), { from: 'broken.yml' });
});

test('a .properties file that is not UTF-8 is read as Latin-1, with a warning', async (t) => {
  const server = await serveFiles(t, { 'a.properties': Buffer.from('a=1\nb=Grüße', 'latin1') });
  t.is((await server.values('/a/dev')).b, 'Grüße');
  t.regex(server.logs.find(({ message }) => message === 'A value may be misread').origin, /a\.properties:2$/);
});

const RENDERED = {
  'application.yml': 'hosts: [a, b, c]\nwho: all\nlevel: { org: warn, org.example: debug }\n',
  'my-app.yml': 'hosts: [d]\nline: hi ${who} ${none:x} ${PATH} \\${who}\nword: "no"\n',
};

test('the renderings merge the sources, and take a list whole', async (t) => {
  const { get } = await serveFiles(t, RENDERED);
  const line = 'hi all x ${PATH} ${who}';
  const yaml = `who: all\nlevel:\n  org: warn\n  org.example: debug\nline: ${line}\nword: 'no'\nhosts:\n- d\n`;
  t.is((await get('/my-app-dev.yml')).text, yaml);
  t.is((await get('/main/my-app-dev.yaml')).text, yaml);
  t.is(
    (await get('/my-app-dev.properties')).text,
    `who: all\nlevel.org: warn\nlevel.org.example: debug\nline: ${line}\nword: no\nhosts[0]: d`,
  );
  t.deepEqual((await get('/my-app-dev.json?resolvePlaceholders=false')).json, {
    who: 'all',
    level: { org: 'warn', 'org.example': 'debug' },
    line: 'hi ${who} ${none:x} ${PATH} \\${who}',
    word: 'no',
    hosts: ['d'],
  });
});

test("a plain file is the first profile's, with its placeholders filled in", async (t) => {
  const bytes = Buffer.from([0xff, 0, 0x24, 0x7b]);
  const { get } = await serveFiles(t, {
    ...RENDERED,
    'web/site.conf': 'for ${who}',
    'web/site-dev.conf': 'dev',
    'web/site-eu.conf': 'eu',
    'logo.png': bytes,
  });
  t.is((await get('/a/prod/main/web/site.conf')).text, 'for all');
  t.is((await get('/a/dev,eu/main/web/site.conf')).text, 'dev');
  t.is((await get('/a/eu/web/site.conf?useDefaultLabel')).text, 'eu');
  const headers = { accept: 'application/octet-stream' };
  t.is((await get('/a/prod/main/web/site.conf', { headers })).text, 'for ${who}');
  t.deepEqual((await get('/a/prod/main/logo.png')).body, bytes);
  t.is((await get('/a/prod/main/web')).status, 404);
  t.is((await get('/a/prod/main/none.txt')).status, 404);
});

test('an answer that the client has already is a 304, until a push changes it', async (t) => {
  const { get, repository } = await serveFiles(t, { 'a.yml': 'a: 1' });
  const { etag } = (await get('/a/dev')).headers;
  const modified = (await get('/a/dev/main/a.yml')).headers['last-modified'];
  const statuses = async () => [
    (await get('/a/dev', { headers: { 'if-none-match': etag } })).status,
    (await get('/a/dev/main/a.yml', { headers: { 'if-modified-since': modified } })).status,
  ];
  t.deepEqual(await statuses(), [304, 304]);
  const pushed = await repository.commit({ 'a.yml': 'a: 2' });
  await until(async () => (await get('/a/dev')).json.version === pushed);
  t.deepEqual(await statuses(), [200, 200]);
});
