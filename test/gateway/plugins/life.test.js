import test from 'ava';
import { testGateway } from '../../../src/testing.ts';
import { request, serve } from '../../support/http.js';
import { until } from '../../support/wait.js';
import { withPlugins } from './support.js';

const ON = { plugins: { life: true } };
const ON_A = { routes: { a: ON } };

/** Notes its life in `probe.events`, and tags its answers. */
const versioned = (version, more = '') => `export default definePlugin({ async setup(host) {
  probe.events.push('setup ${version}');
  probe.ticks ??= {};
  host.setInterval(() => (probe.ticks.${version} = (probe.ticks.${version} ?? 0) + 1), 1);
  host.signal.addEventListener('abort', () => probe.events.push('end ${version}'));
  ${more}
  return {
    filters(settings, route) {
      probe.events.push('filters ' + route.id);
      return [{ type: 'post', run: (ctx) => ctx.set('x-version', '${version}') }];
    },
    close: () => probe.close?.() ?? probe.events.push('close ${version}'),
  };
} });`;

test('setup outlasts reloads, filters runs for no request, and a plugin that is off is not set up', async (t) => {
  const gateway = await withPlugins(t, { life: versioned('v1') });
  await gateway.request('/a');
  t.deepEqual(gateway.probe.events, []);
  await gateway.configure(ON_A);
  for (let count = 0; count < 3; count++) t.is((await gateway.request('/a')).headers['x-version'], 'v1');
  await gateway.configure({ routes: { b: ON } });
  await gateway.configure({ ...ON, filters: { disabled: ['life'] } });
  await until(() => gateway.probe.events.includes('end v1'));
  t.deepEqual(gateway.probe.events, ['setup v1', 'filters a', 'filters b', 'close v1', 'end v1']);
});

test('an edited plugin is closed after its last request, and its timers end with it', async (t) => {
  const held = {};
  const slow = await serve(t, (req, res) => (held[req.url] = res).write('first '));
  const gateway = await withPlugins(
    t,
    { life: versioned('v1') },
    { routes: { a: ON, own: { url: slow.url, ...ON }, other: { url: slow.url } } },
  );
  const { probe } = gateway;
  const [own, other] = await Promise.all(
    ['own', 'other'].map((name) => fetch(`${gateway.url}/${name}/${name}`)),
  );
  await gateway.edit({ life: versioned('v2') });
  t.is((await gateway.request('/a')).headers['x-version'], 'v2');
  await until(() => probe.ticks.v2 > 60);
  t.false(probe.events.includes('close v1'));

  // The other route's stream is no request of the plugin's.
  held['/own'].end('last');
  t.is(await own.text(), 'first last');
  await until(() => probe.events.includes('end v1'));
  const { v1, v2 } = probe.ticks;
  await until(() => probe.ticks.v2 > v2 + 5);
  t.is(probe.ticks.v1, v1);
  held['/other'].end();
  await other.text();
  await gateway.close();
  t.deepEqual(probe.events.slice(-2), ['close v2', 'end v2']);
});

test('a setup that fails at the start closes its own routes only, until it works', async (t) => {
  const gateway = await withPlugins(
    t,
    { life: versioned('v1', `if (!probe.isUp) throw new Error('no database');`) },
    ON_A,
  );
  t.like(await gateway.request('/a'), {
    status: 503,
    json: { message: 'This route needs the plugin life, which is not running' },
  });
  t.deepEqual(gateway.origin.seen, []);
  t.is(await gateway.statusOf('/b'), 200);
  const { status, components } = (await gateway.admin('health')).json;
  t.is(status, 'UP');
  t.regex(components.life.details.error, /life\.ts:7:\d+: The plugin life could not be set up: no database/);
  await gateway.configure(ON_A);
  t.is(await gateway.statusOf('/a'), 503);

  gateway.probe.isUp = true;
  await until(async () => (await gateway.request('/a')).headers['x-version'] === 'v1');
  t.is((await gateway.admin('health')).json.components.life, undefined);
});

test('a version that cannot work rejects the reload, and the old one keeps serving', async (t) => {
  const gateway = await withPlugins(t, { life: versioned('v1') }, ON_A);
  const returning = (text) => `export default { setup: () => (${text}) };`;
  for (const [text, message] of [
    [
      versioned('v2', `throw new Error('broken');`),
      /life\.ts:7:\d+: The plugin life could not be set up: broken/,
    ],
    [returning(`{ filters() { throw new Error('broken'); } }`), /gave no filters for the route a: broken/],
    [returning(`{ filters: () => [{ type: 'before', run() {} }] }`), /"type" is 'before'/],
    [returning(`{ filters: async () => [] }`), /Expected filters\(\) to return a list/],
    [returning(`{ filters: [] }`), /"filters" must be a function/],
    [returning(`{ filter: () => [] }`), /Did you mean "filters"/],
    [returning(`{ filters: () => [], helth() {} }`), /Did you mean "health"/],
    [returning(`{ type: 'pre', run() {} }`), /Expected \{ filters: /],
    [returning(`{ endpoints: [{ path: '/(', handle() {} }] }`), /"endpoints" must be a list/],
    [
      'export default { setup() {}, filters: () => [] };',
      /life\.ts:2: "filters" belongs in what setup\(\) returns/,
    ],
    ['export default { settings: { n: 1 }, setup() {} };', /Expected a Standard Schema/],
  ]) {
    await t.throwsAsync(gateway.edit({ life: text }), { message }, text);
    t.is((await gateway.request('/a')).headers['x-version'], 'v1');
  }
  t.true(gateway.probe.events.includes('end v2'));
  t.false(gateway.probe.events.includes('close v1'));
});

test('a setup or a close that hangs or throws stops neither the gateway nor its end', async (t) => {
  const plugins = {
    hangs: 'export default { setup: () => new Promise(() => {}) };',
    sticks: 'export default { setup: () => ({ close: () => new Promise(() => {}) }) };',
    throws: `export default { setup: () => ({ close() { throw new Error('no'); }, health() { for (;;); } }) };`,
  };
  const gateway = await withPlugins(t, plugins, {
    routes: { a: { plugins: { hangs: true } }, b: { plugins: { sticks: true, throws: true } } },
  });
  t.deepEqual([await gateway.statusOf('/a'), await gateway.statusOf('/b')], [503, 200]);
  t.like((await gateway.admin('health')).json.components, {
    hangs: { details: { error: 'The plugin hangs could not be set up: It did not finish within 10 s' } },
    throws: { status: 'DEGRADED' },
  });
  await gateway.close();
  t.deepEqual(
    gateway.logs
      .map(({ message }) => message)
      .filter((message) => message.includes('as it closed'))
      .sort(),
    [
      'The plugin sticks failed as it closed: It did not finish within 5 s',
      'The plugin throws failed as it closed: no',
    ],
  );
});

const MARK = `export default { setup: () => ({ filters: ({ text }) => [
  { type: 'pre', order: 1, run(ctx) { (ctx.state.marks ??= []).push(text); } },
  { type: 'post', run: (ctx) => ctx.append('x-marks', text + ':' + ctx.state.marks.join('+')) },
] }) };`;
const mark = (text) => ({ plugins: { mark: { text } } });

test("no spelling and no other route leads round a route's plugin, and none runs it twice", async (t) => {
  const gateway = await withPlugins(
    t,
    { mark: MARK },
    {
      ...mark('all'),
      routes: {
        admin: { path: '/shop/admin/**', stripPrefix: false, ...mark('admin') },
        limited: { path: '/shop/cart/**', stripPrefix: false, rateLimit: { limit: 1000 } },
        shop: { path: '/shop/**', stripPrefix: false },
        old: { url: 'forward:/b', ...mark('old') },
        lost: { url: 'forward:/nowhere', ...mark('lost') },
      },
    },
  );
  for (const [path, marks] of Object.entries({
    '/shop/admin/1': 'admin:admin',
    '/shop/ADMIN/1': 'admin:admin+all, all:admin+all',
    '/shop/CART/1': 'all:all',
    '/shop/1': 'all:all',
    '/old/1': 'old:old+all, all:old+all',
    '/lost/1': 'lost:lost',
    '/nowhere': undefined,
  })) {
    t.is((await gateway.request(path)).headers['x-marks'], marks, path);
  }
});

test('a plugin that guards by metadata holds on the other ways to that route', async (t) => {
  const gate = `export default { setup: () => ({ filters: (settings, { metadata }) =>
    metadata.private ? [{ type: 'pre', run: (ctx) => ctx.reply(403) }] : [] }) };`;
  const routes = {
    private: { path: '/shop/private/**', stripPrefix: false, metadata: { private: true } },
    shop: { path: '/shop/**', stripPrefix: false },
  };
  const gateway = await withPlugins(t, { gate }, { plugins: { gate: true }, routes });
  const paths = ['/shop/private/1', '/shop/Private/1', '/a/shop/private/1', '/shop/1'];
  t.deepEqual(await Promise.all(paths.map((path) => gateway.statusOf(path))), [403, 403, 403, 200]);
});

test("an endpoint reads a body, and can be called in a plugin's test", async (t) => {
  const endpoints = [
    { method: 'PUT', path: '/', handle: async (ctx) => ({ got: String(await ctx.readBody()) }) },
  ];
  const gateway = await testGateway({ setup: () => ({ endpoints }) });
  t.teardown(gateway.close);
  const put = { method: 'PUT', path: '/actuator/plugins/plugin-1', body: 'text' };
  t.is((await gateway.send(put)).status, 401);
  t.deepEqual((await gateway.send({ ...put, admin: true })).json, { got: 'text' });
});

test('a filter stays a filter, whatever else it carries, and has a log', async (t) => {
  const gateway = await withPlugins(t, {
    old: `export default { type: 'pre', settings: 1, filters: 2, close: 3, setup() { throw new Error('not mine'); },
      run(ctx) { ctx.log.info('plain'); ctx.log.warn({ n: this.settings }, 'with fields'); ctx.log = 'own'; ctx.reply(200, ctx.log); } };`,
  });
  for (let count = 0; count < 2; count++)
    t.is((await gateway.request('/a', { headers: { 'x-request-id': 'r1' } })).text, 'own');
  t.deepEqual(gateway.logs.slice(-2), [
    { level: 'info', message: 'plain', requestId: 'r1', route: 'a' },
    { level: 'warn', message: 'with fields', n: 1, requestId: 'r1', route: 'a' },
  ]);
  await t.throwsAsync(gateway.configure({ plugins: { old: true } }), { message: /this is a filter/ });
});

test("host.service shares the gateway's breaker and follows its settings", async (t) => {
  const [first, second] = await Promise.all(
    ['first', 'second'].map((name) => serve(t, (req, res) => res.end(name))),
  );
  const ask = `export default { setup: (host) => ({ filters: () => [{ type: 'pre', async run(ctx) {
    ctx.reply(200, await host.service('Peer').request({ path: '/', responseType: 'text' }).then(({ body }) => body, ({ kind }) => kind));
  } }] }) };`;
  const config = ({ url }) => ({ plugins: { ask: true }, services: { peer: { instances: [url] } } });
  const gateway = await withPlugins(t, { ask }, config(first));
  t.is((await gateway.request('/a')).text, 'first');
  await gateway.configure(config(second));
  t.is((await gateway.request('/a')).text, 'second');
  await gateway.admin('breakers/peer/open', { method: 'POST' });
  t.is((await gateway.request('/a')).text, 'breaker-open');
});

const SHARED = (version) => `export default definePlugin({ setup(host) {
  const source = new InstanceList();
  source.set('found', [host.settings.origin]);
  const [seen, size] = [host.metrics.counter('seen_total', 'Requests'), host.metrics.histogram('size_bytes', 'Sizes', [10, 1])];
  host.metrics.gauge('processes', 'Set up').set(1);
  return {
    source,
    describe: () => '${version}',
    health: async () => ({ status: 'DEGRADED', details: { version: '${version}' } }),
    endpoints: [
      { path: '/count/:key', handle: async (ctx) => ({ count: await host.store.get(ctx.params.key) }) },
      { method: 'DELETE', path: '/count/:key', handle: (ctx) => host.store.delete(ctx.params.key).then(() => {}) },
      { path: '/broken', handle() { throw new Error('a secret'); } },
    ],
    filters: () => [{ type: 'post', async run(ctx) {
      seen.inc({ route: ctx.route.id });
      size.observe(5);
      ctx.set('x-count', String(await host.store.increment('n')));
    } }],
  };
} });`;

for (const workers of [1, 2]) {
  test(`with ${workers} workers there is one store, one set of metrics and one view, across an edit`, async (t) => {
    const origin = await serve(t, (req, res) => res.end('found'));
    const gateway = await withPlugins(
      t,
      { shared: SHARED('v1') },
      { plugins: { shared: { origin: origin.url } } },
      { workers },
    );
    const burst = () => Promise.all(Array.from({ length: 20 }, () => request(`${gateway.url}/found/1`)));
    const answers = await burst();
    await gateway.edit({ shared: SHARED('v2') });
    answers.push(...(await burst()));
    t.deepEqual(
      answers.map(({ headers }) => Number(headers['x-count'])).sort((a, b) => a - b),
      Array.from({ length: 40 }, (_, index) => index + 1),
    );
    t.is(answers[0].text, 'found');

    const lines = [
      'seen_total{route="found"} 40',
      `processes ${workers}`,
      'size_bytes_bucket{le="1"} 0',
      'size_bytes_bucket{le="10"} 40',
      'size_bytes_sum 200',
    ];
    await until(async () => {
      const all = (await gateway.admin('prometheus')).text.split('\n');
      return lines.every((line) => all.includes(line));
    });
    await until(async () => (await gateway.admin('health')).json.components.shared.details.version === 'v2');
    await until(async () => (await gateway.admin('filters')).json.plugins[0].description === 'v2');
    await until(async () => (await gateway.admin('routes')).json['/found/**'] === 'found');

    const path = '/actuator/plugins/shared/count/n';
    t.is(await gateway.statusOf(path), 401);
    t.deepEqual((await gateway.request(path, { headers: gateway.as('viewer') })).json, { count: 40 });
    t.is(await gateway.statusOf(path, { method: 'DELETE', headers: gateway.as('viewer') }), 403);
    t.is(await gateway.statusOf(path, { method: 'DELETE', headers: gateway.as('admin') }), 204);
    t.like(await gateway.admin('plugins/shared/broken'), {
      status: 500,
      json: { message: 'endpoint:shared' },
    });

    await gateway.configure({});
    t.deepEqual([await gateway.statusOf('/found/1'), await gateway.statusOf(path)], [404, 404]);
    await until(async () => !(await gateway.admin('prometheus')).text.includes('seen_total'));
  });
}
