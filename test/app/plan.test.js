import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { ConfigReader } from '../../src/app/config-reader.ts';
import { Examples } from '../../src/app/plan/examples/requests.ts';
import { textsFor } from '../../src/app/plan/examples/texts.ts';
import { Planner } from '../../src/app/plan/plan.ts';
import { AntPattern } from '../../src/gateway/routing/ant-pattern.ts';
import { RequestPath } from '../../src/gateway/routing/request-path.ts';
import { JavaRegex } from '../../src/runtime/java-regex.ts';
import { runCli } from '../support/cli.js';
import { tempFolder } from '../support/files.js';

const jwt = { secret: 's'.repeat(32) };
const admin = (keys) => ({ routes: { admin: { path: '/admin/**', url: 'http://admin.internal', ...keys } } });
const site = { path: '/**', url: 'http://site.internal' };
const shop = (path, keys) => ({ path, url: 'http://shop.internal', stripPrefix: false, ...keys });

const limited = (rateLimit) => admin({ rateLimit });
/** A guarded route with conditions, and an open one that takes what it leaves. */
const guardedIf = (...all) => ({ routes: { ...admin({ auth: true, match: { all } }).routes, site } });
const spring = (...routes) => ({ 'spring.cloud.gateway.routes': routes });
const springAdmin = (predicates, filters) => ({
  id: 'admin',
  uri: 'http://admin.internal',
  predicates: ['Path=/admin/**', ...predicates],
  filters,
});

async function planOf(t, ...sides) {
  const [old, fresh] = sides.map((side) => JSON.stringify({ auth: { jwt }, ...side }));
  const folder = await tempFolder(t, { 'old.yml': old, 'new.yml': fresh });
  const read = async (name) =>
    (await new ConfigReader({ config: join(folder, name), env: {} }).load()).config;
  return new Planner(await read('old.yml'), await read('new.yml')).plan();
}

/** Each is the stricter file, the weaker one, and the first loss between them. */
const LOSSES = {
  'auth is removed': [admin({ auth: true }), admin(), 'GET /admin/example: auth'],
  'a role is added': [
    admin({ auth: { roles: ['a'] } }),
    admin({ auth: { roles: ['a', 'b'] } }),
    'GET /admin/example: auth: the role a',
  ],
  'a scope is dropped': [
    admin({ auth: { scopes: ['a', 'b'] } }),
    admin({ auth: { scopes: ['a'] } }),
    'GET /admin/example: auth: the scope b',
  ],
  'a range grows': [
    admin({ addresses: { allow: ['10.1.0.0/16'] } }),
    admin({ addresses: { allow: ['10.0.0.0/8'] } }),
    'GET /admin/example: addresses: only 10.1.0.0/16',
  ],
  'a limit goes': [admin({ rateLimit: { limit: 1, per: '1s' } }), admin(), 'GET /admin/example: rateLimit'],
  'a plugin is switched off': [
    { plugins: { quota: {} }, ...admin() },
    { plugins: { quota: {} }, ...admin({ plugins: { quota: false } }) },
    'GET /admin/example: plugin quota',
  ],
  'a path becomes public': [
    { auth: { jwt, default: true }, ...admin() },
    { auth: { jwt, default: true, public: ['/**/*.json'] }, ...admin() },
    'GET /admin/example/example.json: auth',
  ],
  'a pattern is no longer ignored': [
    { routing: { ignoredPatterns: ['/**/internal/**'] }, ...admin() },
    admin(),
    'GET /admin/example/internal: ignoredPatterns has /**/internal/**',
  ],
  'a guard is narrowed to one method': [
    { routes: { ...admin({ auth: true }).routes, site } },
    { routes: { ...admin({ auth: true, match: { method: ['GET'] } }).routes, site } },
    'POST /admin/example: auth',
  ],
  'an open route overlaps a guarded one': [
    { routes: { a: shop('/api/*/admin/**', { auth: true }) } },
    {
      routes: {
        b: { path: '/api/{v:v[0-9]}/**', url: 'http://b.internal' },
        a: shop('/api/*/admin/**', { auth: true }),
      },
    },
    'GET /api/v1/admin/example: auth',
  ],
  'a route moves and leaves its guard behind': [
    admin({ auth: true }),
    admin({ path: '/manage/**' }),
    'GET /manage/example: auth',
  ],
  'a service gets its automatic route back': [
    { routes: { secure: { path: '/secure/**', serviceId: 'orders', auth: true } } },
    { routes: {} },
    'GET /orders/example: auth',
  ],
  'a route goes, and another still leads to its paths': [
    { routes: { a: shop('/admin/**', { auth: true }), b: shop('/all/**', { stripPrefix: true }) } },
    { routes: { b: shop('/all/**', { stripPrefix: true }) } },
    'GET /all/admin/example: auth',
  ],
  "a path's variable takes less": [
    { routes: { a: shop('/{id}', { auth: true }), site } },
    { routes: { a: shop('/{id:[a-z]+}', { auth: true }), site } },
    'GET /1: auth',
  ],
  "a header's regex takes less": [
    guardedIf({ header: 'x-id', matches: '\\d+' }),
    guardedIf({ header: 'x-id', matches: '\\d{1,40}' }),
    'GET /admin/example with x-id: auth',
  ],
  "a parameter's regex takes less": [
    guardedIf({ query: 'v', matches: 'a|b|c' }, { cookie: 'beta' }),
    guardedIf({ query: 'v', matches: '[ac]' }, { cookie: 'beta' }),
    'GET /admin/example?v=b with cookie: auth',
  ],
  "a host's regex takes less": [
    guardedIf({ host: '.+\\.shop\\.test' }),
    guardedIf({ host: '[^.]+\\.shop\\.test' }),
    'GET http://x.x.shop.test/admin/example: auth',
  ],
  'a guarded route will end': [
    guardedIf(),
    guardedIf({ before: '2999-01-01T00:00:00Z' }),
    'GET /admin/example after 2999-01-01T00:00:00.000Z: auth',
  ],
  'a guarded route takes fewer addresses': [
    ...['10.0.0.0/8', '10.0.0.0/9'].map((range) => ({
      routes: {
        a: shop('/admin/**', { auth: true, match: { all: [{ addresses: [range] }] } }),
        b: shop('/**'),
      },
    })),
    'GET /admin/example from 10.128.0.0: auth',
  ],
  'a guarded route takes a smaller share': [
    guardedIf({ draw: { group: 'g', from: 0, to: 1000, of: 1000 } }),
    guardedIf({ draw: { group: 'g', from: 0, to: 999, of: 1000 } }),
    'GET /admin/example: auth',
  ],
  'RemoteAddr lets more in': [
    spring(springAdmin(['RemoteAddr=10.1.0.0/16'])),
    spring(springAdmin(['RemoteAddr=10.0.0.0/8'])),
    'GET /admin/example from 10.2.0.0: addresses: only 10.1.0.0/16',
  ],
  'RemoteAddr becomes a header that a client can forge': [
    spring(springAdmin(['RemoteAddr=10.1.0.0/16'])),
    spring(springAdmin(['XForwardedRemoteAddr=10.1.0.0/16'])),
    'GET /admin/example forwarded for 10.1.0.0: addresses: only 10.1.0.0/16',
  ],
  'a Header predicate goes': [
    spring(springAdmin(['Header=X-Key, s3cret'])),
    spring(springAdmin([])),
    'GET /admin/example: the condition on the header x-key',
  ],
  "a filter of Spring Cloud Gateway's goes from a route with a Host": [
    spring(springAdmin(['Host=**.shop.test'], ['RemoveRequestHeader=X-User'])),
    spring(springAdmin(['Host=**.shop.test'], [])),
    "GET http://shop.test/admin/example: the removal of the client's x-user",
  ],
  'a Java filter goes from a route with a Java predicate': [
    spring(springAdmin(['Tenant=a'], ['CheckToken'])),
    spring(springAdmin(['Tenant=a'], [])),
    'GET /admin/example if Tenant matches: plugin CheckToken',
  ],
  'RequestSize is raised': [
    spring(springAdmin([], ['RequestSize=1000'])),
    spring(springAdmin([], ['RequestSize=2000'])),
    'GET /admin/example: the refusal of a body over 1000 bytes',
  ],
  'a limit is raised': [
    limited({ limit: 10, per: '1m' }),
    limited({ limit: 11, per: '1m' }),
    'GET /admin/example: rateLimit: 10 per 60s',
  ],
  'a limit counts clients apart': [
    limited({ limit: 10 }),
    limited({ limit: 10, by: 'ip' }),
    'GET /admin/example: rateLimit: 10 per 1s',
  ],
  'cookies pass': [
    admin(),
    admin({ sensitiveHeaders: ['authorization', 'set-cookie'] }),
    "GET /admin/example: the removal of the client's cookie",
  ],
  'a client can supply a header that was set': [
    admin({ requestHeaders: { set: { 'x-role': 'guest' } } }),
    admin(),
    "GET /admin/example: the removal of the client's x-role",
  ],
  'a protective header goes': [
    admin({ responseHeaders: { set: { 'x-frame-options': 'DENY' } } }),
    admin(),
    'GET /admin/example: the header x-frame-options',
  ],
  'a login goes': [
    admin({ auth: { via: ['login'], login: true } }),
    admin({ auth: true }),
    'GET /admin/example: auth: only via login',
  ],
  "authorize's answers are kept longer": [
    admin({ authorize: { url: 'http://opa.internal' } }),
    admin({ authorize: { url: 'http://opa.internal', cacheFor: '1h' } }),
    'GET /admin/example: authorize.cacheFor allows more',
  ],
  'more sites may call': [
    admin({ cors: { origins: ['https://a.shop.test'] } }),
    admin({ cors: { origins: ['https://*.shop.test'] } }),
    'GET /admin/example: cors: only https://a.shop.test',
  ],
  'a plugin is switched off in words': [
    { plugins: { quota: true }, ...admin() },
    { plugins: { quota: 'off' }, ...admin() },
    'GET /admin/example: plugin quota',
  ],
  'a filter is disabled': [
    admin(),
    { 'zuul.Token.pre.disable': true, ...admin() },
    'the filter Token is disabled',
  ],
  'any audience will do': [
    { auth: { jwt: { ...jwt, audience: 'shop' } }, ...admin({ auth: true }) },
    admin({ auth: true }),
    'auth.jwt.audience allows more',
  ],
  'there is a new way in': [
    admin({ auth: true }),
    { auth: { jwt, apiKeys: { keys: { ci: 'k'.repeat(16) } } }, ...admin({ auth: true }) },
    'auth.apiKeys allows more',
  ],
  'the actuator opens': [admin(), { actuator: { include: '*' }, ...admin() }, 'actuator.include allows more'],
};

for (const [title, [strict, weak, loss]] of Object.entries(LOSSES)) {
  test(`a guard is lost when ${title}, and none the other way round`, async (t) => {
    const [first] = (await planOf(t, strict, weak)).lostGuards;
    t.is([first?.example, first?.guard].filter(Boolean).join(': '), loss);
    t.deepEqual((await planOf(t, weak, strict)).lostGuards, []);
    t.deepEqual(Object.values(await planOf(t, strict, strict)).flat(), []);
  });
}

/** Each is two files, and what cannot be told of them. */
const DOUBTS = {
  "a plugin's settings": [
    admin({ plugins: { quota: { perDay: 1 } } }),
    admin({ plugins: { quota: { perDay: 2 } } }),
    /^the settings of plugin quota$/,
  ],
  "a token's secret": [
    admin({ auth: true }),
    { auth: { jwt: { secret: 't'.repeat(32) } }, ...admin({ auth: true }) },
    /^auth.jwt.secret$/,
  ],
  metadata: [admin({ metadata: { role: 'a' } }), admin(), /^metadata.role/],
  'a route with a lookahead': [
    admin({ path: '/{x:(?!e)\\w+}', auth: true }),
    admin({ path: '/{x:(?!e)\\w+}' }),
    /^any guard/,
  ],
};

for (const [title, [old, fresh, doubt]] of Object.entries(DOUBTS)) {
  test(`a change of ${title} is not taken for harmless`, async (t) => {
    t.regex((await planOf(t, old, fresh)).unchecked[0].guard, doubt);
    t.deepEqual((await planOf(t, old, old)).unchecked, []);
  });
}

test('harmless changes lose nothing', async (t) => {
  const beta = (predicates) => ({ ...springAdmin(predicates), id: 'beta', uri: 'http://beta.internal' });
  const pairs = [
    [guardedIf({ header: 'v', matches: '[0-9]+' }), guardedIf({ header: 'v', matches: '\\d\\d*' })],
    [spring(beta(['Header=X-Beta']), springAdmin([])), spring(beta([]))],
    [spring(springAdmin(['Host=a.test'])), spring(springAdmin(['Host=a.test,b.test']))],
    [
      spring(beta(['Weight=g,1']), springAdmin(['Weight=g,9'])),
      spring(beta(['Weight=g,5']), springAdmin(['Weight=g,5'])),
    ],
    [limited({ limit: 600, per: '1m' }), limited({ limit: 10, per: '1s' })],
    [admin({ requestHeaders: { remove: ['x-a'] } }), admin({ edits: { headers: [{ remove: 'x-a' }] } })],
  ];
  for (const pair of pairs) {
    const { lostGuards, unchecked } = await planOf(t, ...pair);
    t.deepEqual([...lostGuards, ...unchecked], [], JSON.stringify(pair));
  }
});

test('every combination of regexes that some text matches has its example', (t) => {
  const atom = fc.constantFrom('a', 'b', '.', '\\d', '[^a]', '(?i:A)', '(a|b1)', '\\Q.\\E', '(|b)');
  const piece = fc.tuple(atom, fc.constantFrom('', '', '*', '+?', '?', '{2}', '{1,2}', '{2,}'));
  const regex = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.flat().join(''));
  const text = fc.string({ unit: fc.constantFrom(...'abA1.'), maxLength: 5 });
  const property = fc.property(
    fc.array(regex, { maxLength: 3 }),
    fc.array(text, { minLength: 30 }),
    (sources, tried) => {
      const regexes = sources.map((source) => new JavaRegex(source));
      const kindOf = (one) => String(regexes.map((each) => each.matches(one)));
      const { texts, unsure } = textsFor('.*', sources);
      t.is(unsure.size, 0);
      const kinds = new Set(texts.map(kindOf));
      t.deepEqual(
        tried.filter((one) => !kinds.has(kindOf(one))),
        [],
      );
    },
  );
  fc.assert(property, { seed: 20, numRuns: 100 });
});

test('routes appear, go, change and become unreachable, each with an example', async (t) => {
  const plan = await planOf(
    t,
    { routes: { a: shop('/a/**'), b: shop('/b/x/**'), c: shop('/c/**'), odd: shop('/{x:z{30}}') } },
    { routes: { all: shop('/b/**'), b: shop('/b/x/**'), c: shop('/c/**', { stripPrefix: true }) } },
  );
  t.like(plan.added, [{ route: 'all', example: 'GET /b/example', new: 'http://shop.internal /b/example' }]);
  t.like(plan.removed, [{ route: 'a', new: '404: No route matches this request' }, { route: 'odd' }]);
  t.like(plan.changed, [{ route: 'c', detail: 'stripPrefix', new: 'http://shop.internal /example' }]);
  t.like(plan.unreachable, [{ route: 'b', example: 'GET /b/x/example' }]);
  t.is(plan.removed[1].example, `GET /${'z'.repeat(30)}`);
});

test('an example of two patterns matches both', (t) => {
  const part = fc.constantFrom('a', 'b', '*', '**', '*.json', 'a?', '{id}', '{n:[0-9]+}');
  const pattern = fc
    .array(part, { minLength: 1, maxLength: 4 })
    .map((parts) => new AntPattern(`/${parts.join('/')}`));
  const property = fc.property(pattern, pattern, (a, b) => {
    const [one, other] = [a, b].map((each) => ({ contextPath: '', pattern: each }));
    const examples = new Examples([one, other]);
    t.false(examples.in(one).next().done, a.text);
    for (const { target } of examples.in(one, other))
      t.true(
        [a, b].every((each) => each.matches(new RequestPath(target))),
        `${a.text} ${b.text} ${target}`,
      );
  });
  fc.assert(property, { seed: 20, numRuns: 300 });
});

test('plan reads two spellings, counts recorded requests, and exits 1 for a lost guard', async (t) => {
  const cwd = await tempFolder(t, {
    'old.properties': [
      'zuul.ignored-services=*',
      'zuul.ignored-patterns=/**/admin/**',
      'zuul.routes.users=/users/**',
      'zuul.routes.orders=/orders/**',
    ].join('\n'),
    'new.yml': "routing: { ignoredServices: '*' }\nroutes: { users: { path: /users/**, serviceId: people } }",
    urls: '/users/1?token=SECRET\nPOST /users/2\n/orders/1\n/nothing\n???',
  });
  const args = ['plan', '--config', 'new.yml', '--against', 'old.properties', 'urls'];
  const { code, stdout, stderr } = await runCli(t, args, { cwd });
  t.is(code, 1, stderr);
  for (const text of [
    '2 would go elsewhere',
    '1 would be refused',
    '1 line could not',
    'users loses ignoredPatterns',
  ])
    t.true(stdout.includes(text), text);
  t.notRegex(stdout, /SECRET/);
});

test('plan exits 2 for what it cannot judge, and does not say that no guard is lost', async (t) => {
  const [old, fresh] = DOUBTS["a plugin's settings"].map((side) => JSON.stringify(side));
  const cwd = await tempFolder(t, { 'old.yml': old, 'new.yml': fresh });
  const { code, stdout } = await runCli(t, ['plan', '--config', 'new.yml', '--against', 'old.yml'], { cwd });
  t.is(code, 2);
  t.regex(stdout, /admin may lose the settings of plugin quota/);
  t.notRegex(stdout, /No guard/);
});

test('a change to Path alone lists only the path', async (t) => {
  const side = (path, parts = 2) =>
    spring({ ...springAdmin([], [`StripPrefix=${parts}`]), predicates: [`Path=${path}`] });
  const detailOf = async (...sides) => (await planOf(t, ...sides)).changed[0].detail;
  for (const path of ['/api/shop/**', '/api/vet/v2/**', '/api/*/**', '/api/vet/{id}', '/**']) {
    t.is(await detailOf(side('/api/vet/**'), side(path)), 'path', path);
    t.is(await detailOf(side(path), side('/api/vet/**')), 'path', path);
  }
  t.is(await detailOf(side('/api/vet/**'), side('/api/pet/**', 1)), 'path, stripPrefix, rewrite');
  t.is(await detailOf(admin(), admin({ path: '/boss/**', stripPrefix: false })), 'path, stripPrefix');
});
