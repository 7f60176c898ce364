import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { masked } from '../../../src/runtime/secrets.ts';
import { runCli } from '../../support/cli.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { startGateway } from '../../support/gateway.js';
import { until } from '../../support/wait.js';
import { withPlugins } from './support.js';

const SHOW = `export default definePlugin({
  settings: z.object({
    perDay: z.number().int().default(1), strict: z.boolean().optional(), tags: z.array(z.string()).optional(),
    hosts: z.record(z.string(), z.object({ weight: z.number() })).optional(), apiKey: z.string().optional(), note: z.string().optional(),
  }),
  setup: () => ({
    describe: (settings) => 'Uses ' + settings.apiKey,
    filters: (settings, route) => [{ type: 'pre', run: (ctx) => ctx.reply(200, { settings, id: route.id, metadata: ctx.route.metadata }) }],
  }),
});`;
const files = { 'filters/show.ts': `import { definePlugin, z } from 'gatewright';\n${SHOW}` };
const start = (t, text, options) => startGateway(t, text, { files, watch: false, ...options });

test("a route's settings merge over the top-level ones, and automatic routes get those", async (t) => {
  const gateway = await start(
    t,
    `plugins:
  show: { per-day: 5, tags: [x, y], hosts: { a.example.com: { weight: 1 } } }
routes:
  a: { metadata: { tier: gold, example.com/owner: [me] } }
  b: { plugins: { show: { tags: [z], hosts: { b.example.com: { weight: 2 } } } } }
  c: { plugins: { show: false } }`,
  );
  const hosts = { 'a.example.com': { weight: 1 } };
  t.deepEqual((await gateway.request('/a')).json, {
    id: 'a',
    settings: { perDay: 5, tags: ['x', 'y'], hosts },
    metadata: { tier: 'gold', 'example.com/owner': ['me'] },
  });
  t.deepEqual((await gateway.request('/b')).json.settings, {
    perDay: 5,
    tags: ['z'],
    hosts: { ...hosts, 'b.example.com': { weight: 2 } },
  });
  t.is((await gateway.request('/c')).status, 503);

  const instance = {
    app: 'auto',
    hostName: '127.0.0.1',
    ipAddr: '127.0.0.1',
    port: { $: 9 },
    dataCenterInfo: { name: 'MyOwn' },
  };
  await fetch(`${gateway.registryUrl}apps/auto`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ instance }),
  });
  t.like((await gateway.request('/auto/1')).json, { id: 'auto', settings: { perDay: 5 } });
});

test('a plugin that only one route names is on for that route alone', async (t) => {
  const gateway = await withPlugins(t, { show: SHOW }, { routes: { a: { plugins: { show: true } } } });
  t.deepEqual((await gateway.request('/a/1')).json, { id: 'a', settings: { perDay: 1 }, metadata: {} });
  t.is((await gateway.request('/b/1')).json.name, 'echo');
});

test('a bad setting rejects the reload with its file, line and key, and the old ones keep serving', async (t) => {
  const gateway = await start(t, 'routes: { a: /a/** }\nplugins: { show: { perDay: 2 } }');
  for (const [text, message] of [
    ['plugins:\n  show:\n    perDay: lots', /routes.yml:3: plugins.show.perDay: .*expected number/],
    ['plugins:\n  show:\n    perDay: "3"', /routes.yml:3: plugins.show.perDay: .*expected number/],
    [
      'plugins:\n  show:\n    perDy: 3',
      /routes.yml:3: plugins.show.perDy: unknown key; did you mean "perDay"/,
    ],
    ['plugins:\n  show:\n    tags:\n      - a\n      - 5', /routes.yml:5: plugins.show.tags\[1\]: /],
    ['plugins:\n  show:\n    hosts:\n      a: {}', /routes.yml:4: plugins.show.hosts.a.weight: /],
    ['plugins:\n  show:\n    apiKey: ${UNSET_FOR_SURE}', /routes.yml:3: plugins.show.apiKey: .*is not set/],
    ['plugins:\n  show: 7', /routes.yml:2: plugins.show: .*expected object/],
    ['plugins:\n  shwo: true', /routes.yml:2: plugins.shwo: no such plugin; did you mean "show"/],
    ['plugins: [show]', /routes.yml:1: plugins: expected keys below it/],
    [
      'plugins: { show: { perDay: 2 } }\nzuul.routes:\n  a:\n    id: other\n    plugins:\n      show: { perDay: 1.5 }',
      /routes.yml:6: zuul.routes.a.plugins.show.perDay: /,
    ],
    [
      'zuul.routes.a.plugins.missing: {}',
      /routes.yml:1: zuul.routes.a.plugins.missing: no such plugin; the plugins are show/,
    ],
    ['routes.a.metadata: gold', /routes.yml:1: routes.a.metadata: expected keys below it/],
    ['filters.packages: [not-installed-here]', /cannot find the package "not-installed-here"/],
  ]) {
    await writeFiles(gateway.folder, { 'routes.yml': text });
    await t.throwsAsync(gateway.reload(), { message }, text);
    t.is((await gateway.request('/a')).json.settings.perDay, 2);
  }
});

test('text from placeholders, variables and .properties files is read as the schema wants it', async (t) => {
  const env = { N: '7', TAGS: 'x, y', GATEWRIGHT_PLUGINS_SHOW_STRICT: 'true' };
  const yaml = await start(
    t,
    'routes.a: /a/**\nplugins.show:\n  perDay: ${N}\n  tags: ${TAGS}\n  note: ${N}',
    { env },
  );
  const expected = { perDay: 7, tags: ['x', 'y'], strict: true, note: '7' };
  t.deepEqual((await yaml.request('/a')).json.settings, expected);

  const lines = ['perDay=7', 'tags=x,y', 'strict=true', 'note=7'].map(
    (line) => `zuul.routes.a.plugins.show.${line}`,
  );
  const folder = await tempFolder(t, { ...files, 'application.properties': lines.join('\n') });
  const properties = await start(t, '', { config: join(folder, 'application.properties') });
  t.deepEqual((await properties.request('/a')).json.settings, expected);
});

test("a number or a boolean may be written in any of YAML's ways, and a text stays as written", async (t) => {
  const gateway = await start(
    t,
    `routes.a: /a/**
plugins.show:
  perDay: 1.5e3
  strict: True
  note: 1.10
  hosts: { a: { weight: 0.50 }, b: { weight: .5 }, c: { weight: 2.0 } }`,
  );
  const hosts = { a: { weight: 0.5 }, b: { weight: 0.5 }, c: { weight: 2 } };
  t.deepEqual((await gateway.request('/a')).json.settings, {
    perDay: 1500,
    strict: true,
    note: '1.10',
    hosts,
  });

  const folder = await tempFolder(t, { ...files, 'A.PROPERTIES': 'routes.a.plugins.show.perDay=7' });
  const properties = await start(t, '', { config: join(folder, 'A.PROPERTIES') });
  t.is((await properties.request('/a')).json.settings.perDay, 7);
});

test('any Standard Schema checks settings, even one that is async', async (t) => {
  const plugin = `export default { settings: { '~standard': { version: 1, vendor: 'own', async validate(value) {
    return value.n > 0 ? { value: value.n * 2 } : { issues: [{ message: 'expected n above 0', path: [{ key: 'n' }] }] };
  } } }, setup: () => ({ filters: (n) => [{ type: 'pre', run: (ctx) => ctx.reply(200, { n }) }] }) };`;
  const gateway = await withPlugins(t, { own: plugin }, { plugins: { own: { n: 2 } } });
  t.deepEqual((await gateway.request('/a')).json, { n: 4 });
  await t.throwsAsync(gateway.configure({ plugins: { own: { n: 0 } } }), {
    message: /routes.yml:\d+: plugins.own.n: expected n above 0/,
  });
});

test("an application's own plugins section never keeps a Spring file from loading", async (t) => {
  const gateway = await start(t, 'zuul.routes.a: /a/**');
  for (const own of [
    'plugins: { dir: /opt/plugins, audit: { level: 3, key: "${UNSET_FOR_SURE}" } }',
    'plugins: [audit, export]',
    'plugins: [{ name: audit }]',
    'plugins: audit',
    'plugins:',
    'plugin: { dir: /opt }',
  ]) {
    await writeFiles(gateway.folder, { 'routes.yml': `zuul.routes.a.plugins.show.perDay: 3\n${own}` });
    await t.notThrowsAsync(gateway.reload(), own);
    t.is((await gateway.request('/a')).json.settings.perDay, 3);
  }
  t.true(
    gateway.logs.some(({ message }) =>
      /routes.yml:2: plugins.audit: is taken for the application's own/.test(message),
    ),
  );
  await writeFiles(gateway.folder, { 'routes.yml': 'zuul.routes.a: /a/**\nplugins.show.perDay: lots' });
  await t.throwsAsync(gateway.reload(), { message: /plugins.show.perDay/ });
});

test("check does not call an application's own plugins section honoured", async (t) => {
  const text =
    'zuul.routes.a: /a/**\nplugins: { dir: /opt, audit: { level: 3 }, cache: false, show.perDay: 2 }';
  const cwd = await tempFolder(t, { ...files, 'routes.yml': text });
  const { stdout } = await runCli(t, ['check'], { cwd });
  const keysUnder = (heading) =>
    stdout
      .split('\n\n')
      .find((part) => part.startsWith(heading))
      .match(/plugins\S*/g);
  t.deepEqual(keysUnder('Honoured'), ['plugins.show.perDay']);
  t.deepEqual(keysUnder('Not for a gateway'), ['plugins.dir', 'plugins.audit.level', 'plugins.cache']);
});

test('check, explain and the actuator show settings, and no secret', async (t) => {
  const env = { NOTE: 'from-the-vault' };
  const text =
    'routes.a.plugins.show.perDay: 9\nplugins.show: { apiKey: hunter2, note: "${NOTE}", tags: ["redis://u:pw@h/0?k=v"] }';
  const gateway = await start(t, text, { env });
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('viewer')}` };
  const settings = { perDay: 9, apiKey: '******', note: '******', tags: ['redis://******@h/0?k=******'] };
  const view = { settings, description: 'Uses ******' };
  const { json } = await gateway.request('/actuator/filters', { headers });
  t.deepEqual(json.plugins, [
    { name: 'show', ...view, settings: { ...settings, perDay: 1 }, routes: { a: view } },
  ]);
  t.like(json.pre.at(-1), { class: 'show', order: 10 });
  t.deepEqual((await gateway.request('/actuator/inspect/explain?url=/a', { headers })).json.plugins, [
    { name: 'show', ...view },
  ]);

  const options = { cwd: gateway.folder, env };
  t.true(
    (await runCli(t, ['explain', 'GET', '/a'], options)).stdout.includes(
      `Plugin   show {"perDay":9,"tags":["redis://******@h/0?k=******"],"apiKey":"******","note":"******"}: Uses ******`,
    ),
  );
  await writeFiles(gateway.folder, { 'routes.yml': 'plugins:\n  show: { perDay: lots }' });
  const checked = await runCli(t, ['check'], options);
  t.is(checked.code, 1);
  t.regex(checked.stderr, /routes.yml:2: plugins.show.perDay: /);
});

test('nested settings take dotted keys and variables, and a secret stays masked whatever the schema makes of it', async (t) => {
  const plugin = `import { z } from 'gatewright'; export default {
    settings: z.object({ db: z.object({ port: z.number(), hostName: z.string(), user: z.string().toUpperCase() }) }),
    setup(host) {
      host.setTimeout(() => { throw new Error('as ' + host.settings.db.user.toLowerCase()); }, 1);
      return { filters: ({ db }) => [{ type: 'pre', run: (ctx) => ctx.reply(200, db) }] };
    } };`;
  const gateway = await start(
    t,
    'routes.a: /a/**\nplugins:\n  own:\n    db: { port: 1, user: "${WHO}" }\n    db.hostName: h',
    {
      files: { 'filters/own.js': plugin },
      env: { WHO: 'hunter2', GATEWRIGHT_PLUGINS_OWN_DB_PORT: '55' },
    },
  );
  t.deepEqual((await gateway.request('/a')).json, { port: 55, hostName: 'h', user: 'HUNTER2' });
  const headers = { authorization: `Bearer ${gateway.adminTokens.issue('viewer')}` };
  const [{ settings }] = (await gateway.request('/actuator/filters', { headers })).json.plugins;
  t.deepEqual(settings, { db: { port: '******', hostName: 'h', user: '******' } });
  await until(() =>
    gateway.logs.some(({ message }) => message === 'A timer of the plugin own failed: as ******'),
  );
});

test('no copy of a secret survives masking, wherever it stands', (t) => {
  const secret = 'hunter2-secret';
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      fc.tuple(fc.string(), fc.string()).map(([before, after]) => before + secret + after),
      fc.array(tie('tree'), { maxLength: 3 }),
      fc.array(tie('tree'), { maxLength: 2 }).map((items) => new Set(items)),
      fc.dictionary(fc.constantFrom('a', secret, 'password'), tie('tree'), { maxKeys: 2 }),
    ),
  }));
  t.notThrows(() =>
    fc.assert(
      fc.property(tree, (value) => !JSON.stringify(masked(value, [secret])).includes(secret)),
      { seed: 13 },
    ),
  );
});

test("explain knows which paths are a plugin's endpoints", async (t) => {
  const plugins = {
    usage: `export default { setup: () => ({ endpoints: [{ path: '/today', handle: () => 'own' }] }) };`,
    quiet: 'export default { setup() {} };',
  };
  const config = { routes: { all: { path: '/**' } }, plugins: { usage: true, quiet: true } };
  const gateway = await withPlugins(t, plugins, config);
  const expected = { 'usage/today': null, 'usage/other': null, usage: null, usages: 'all', 'quiet/a': 'all' };
  for (const [path, route] of Object.entries(expected)) {
    t.like((await gateway.admin(`inspect/explain?url=/actuator/plugins/${path}`)).json, { route }, path);
    const before = gateway.origin.seen.length;
    await gateway.admin(`plugins/${path}`);
    t.is(gateway.origin.seen.length > before, route !== null, path);
  }
  const { stdout } = await runCli(t, ['explain', 'GET', '/actuator/plugins/usage/today'], {
    cwd: gateway.folder,
  });
  t.is(stdout, 'The plugin usage answers this request\n');
});
