import { once } from 'node:events';
import test from 'ava';
import fc from 'fast-check';
import { directivesIn, freshnessOf } from '../../../src/features/cache/freshness.ts';
import { HeaderList } from '../../../src/gateway/http/header-list.ts';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { serve } from '../../support/http.js';
import { until } from '../../support/wait.js';

const FRESH = { 'cache-control': 'max-age=3600' };
const [ADA, BOB] = ['a', 'b'].map((letter) => ({ 'x-api-key': letter.repeat(16) }));
/** Stale from the start, so that no test waits for time to pass. */
const stale = (more) => ({ 'cache-control': `max-age=10, ${more}`, age: 20 });

/** The origin answers with the number of its call, and with the headers in the query, unless `origin.handle` is set. */
async function start(t, { routes = {}, server, ...config } = {}, files) {
  const origin = { calls: [] };
  const { url } = await serve(t, (req, res) => {
    const count = origin.calls.push({ req, res });
    if (origin.handle) return origin.handle(req, res);
    const { size = 0, status = 200, ...headers } = Object.fromEntries(new URL(req.url, url).searchParams);
    if (headers.etag && req.headers['if-none-match'] === headers.etag)
      return res.writeHead(304, { 'x-call': count }).end();
    return res.writeHead(+status, headers).end(`${count}`.padEnd(+size));
  });
  const all = Object.entries({ a: {}, ...routes }).map(([id, route]) => [id, { url, cache: true, ...route }]);
  const gateway = await startGateway(
    t,
    {
      server: { ...NO_SHEDDING, ...server },
      auth: { apiKeys: { keys: { ada: ADA['x-api-key'], bob: BOB['x-api-key'] } } },
      routes: Object.fromEntries(all),
      ...config,
    },
    { files },
  );
  const get = (path, query, headers, method) =>
    gateway.request(`${path}?${new URLSearchParams(query)}`, { headers, method });
  const admin = (method, query = '', role = 'admin') =>
    gateway.request(`/actuator/plugins/cache${query}`, {
      method,
      headers: { authorization: `Bearer ${gateway.adminTokens.issue(role)}` },
    });
  /** Whether the second of two requests gets the first one's answer. */
  let pairs = 0;
  async function isShared(route, query, first, second = first) {
    const path = `/${route}/pair-${pairs++}`;
    return (await get(path, query, first)).text === (await get(path, query, second)).text;
  }
  return Object.assign(gateway, { origin, get, admin, isShared });
}

const statusOf = ({ headers }) => headers['cache-status']?.replace('gatewright; ', '').replace(/; ttl.*/, '');

test('a fresh answer serves reads of every kind, and a stale one is validated', async (t) => {
  const { get, origin, isShared } = await start(t, { routes: { ttl: { cache: { ttl: '1h' } } } });
  const query = { ...FRESH, etag: '"v"', size: 10 };
  t.is(statusOf(await get('/a', query)), 'fwd=uri-miss; fwd-status=200; stored');
  const hit = await get('/a', query, { 'x-request-id': 'second' });
  t.like(hit, { text: '1'.padEnd(10), headers: { 'x-request-id': 'second' } });
  t.regex(hit.headers['cache-status'], /^gatewright; hit; ttl=\d+$/);
  t.like(await get('/a', query, {}, 'HEAD'), { text: '', headers: { 'content-length': '10' } });
  t.is((await get('/a', query, { 'if-none-match': '"v"' })).status, 304);
  t.like(await get('/a', query, { range: 'bytes=0-1' }), { status: 206, text: '1 ' });
  t.is(origin.calls.length, 1);
  const renewed = await get('/a', query, { 'cache-control': 'no-cache' });
  t.like(renewed, { status: 200, text: hit.text, headers: { 'x-call': '2' } });
  t.is(statusOf(renewed), 'fwd=request; fwd-status=304');
  t.is((await get('/a/none', {}, { 'cache-control': 'only-if-cached' })).status, 504);

  t.false(await isShared('a', {}));
  t.true(await isShared('ttl', {}));
  t.true(await isShared('a', { ...FRESH, size: 500_000 }));
  for (const query of [
    { status: 500 },
    { 'cache-control': 'max-age=0' },
    { expires: 0 },
    { size: 1_100_000 },
  ])
    t.false(await isShared('ttl', query), JSON.stringify(query));
});

test('an answer for one client never reaches another, and guards come first', async (t) => {
  const cache = { ttl: '1h' };
  const { get, isShared } = await start(
    t,
    {
      routes: {
        a: { cache },
        raw: { cache, sensitiveHeaders: [] },
        staff: { cache, auth: true },
        old: { cache, url: 'forward:/staff' },
      },
    },
    {
      'filters/who.js': `export default { type: 'pre', run(ctx) {
        ctx.upstream.headers['x-who'] = ctx.cookies.get('who');
      } };`,
    },
  );
  const shared = { 'cache-control': 'public, max-age=3600' };
  for (const [expected, ...pair] of [
    [false, 'a', { 'cache-control': 'max-age=3600, PRIVATE' }],
    [false, 'a', { 'cache-control': 'no-store' }],
    [false, 'a', { ...shared, 'set-cookie': 'a=1' }],
    [false, 'a', { ...shared, vary: 'Accept, *' }],
    [false, 'a', { ...shared, vary: 'X-Tenant' }, { 'x-tenant': '1' }, { 'x-tenant': '2' }],
    [true, 'a', { vary: 'X-Tenant' }, { 'x-tenant': '1' }],
    [false, 'a', shared, { host: 'one.test' }, { host: 'two.test' }],
    [false, 'a', shared, { 'x-forwarded-host': 'other.test' }, {}],
    [false, 'a', shared, { 'x-http-method-override': 'HEAD' }, {}],
    [false, 'a', FRESH, { cookie: 'who=ada' }, { cookie: 'who=bob' }],
    [true, 'a', FRESH, { cookie: 'theme=dark' }, {}],
    [true, 'a', FRESH, { 'sec-fetch-user': '?1', 'user-agent': 'a' }, {}],
    [false, 'a', FRESH, { 'x-auth-token': 'ada' }, {}],
    [false, 'raw', FRESH, { cookie: 'id=ada' }, { cookie: 'id=bob' }],
    [false, 'raw', FRESH, { authorization: 'Basic YTph' }, {}],
    [false, 'raw', FRESH, {}, { authorization: 'Basic YTph' }],
    [false, 'staff', FRESH, ADA, BOB],
    [true, 'staff', shared, ADA, BOB],
  ])
    t.is(await isShared(...pair), expected, JSON.stringify(pair));
  for (const path of ['/staff', '/old']) {
    t.is((await get(path, shared, ADA)).status, 200);
    t.is((await get(path, shared)).status, 401);
  }
});

test('private and no-store hold in any spelling and company', (t) => {
  const other = fc.constantFrom(
    'public',
    'max-age=60',
    's-maxage=60',
    'x="a, b"',
    'x="\\""',
    '',
    'immutable',
  );
  const bar = fc.mixedCase(fc.constantFrom('private', 'no-store', 'private="set-cookie, x"'));
  fc.assert(
    fc.property(
      fc.array(other),
      bar,
      fc.array(other),
      fc.constantFrom(',', ' , ', '; '),
      (before, one, after, comma) => {
        const lines = ['cache-control', [...before, one, ...after].join(comma), 'etag', '"v"'];
        return freshnessOf(200, new HeaderList(lines), Date.now(), { ttl: 1000 }) === undefined;
      },
    ),
    { seed: 1 },
  );
  t.deepEqual(
    [...directivesIn('x="max-age=9", Max-Age=1, max-age=2')],
    [
      ['x', 'max-age=9'],
      ['max-age', '1'],
    ],
  );
});

test('many misses make one call, unless its answer is private', async (t) => {
  const count = "export default { type: 'route', order: 9.5, run() { globalThis.arrivals.push(1); } };";
  const { get, origin } = await start(t, {}, { 'filters/count.js': count });
  for (const [directive, calls] of [
    ['public', 1],
    ['private', 8],
  ]) {
    globalThis.arrivals = [];
    origin.calls.length = 0;
    origin.handle = async (req, res) => {
      const number = origin.calls.length;
      await until(() => globalThis.arrivals.length === 8);
      res.writeHead(200, { 'cache-control': `${directive}, max-age=3600` }).write('call ');
      setImmediate(() => res.end(`${number}`));
    };
    const answers = await Promise.all(Array.from({ length: 8 }, () => get(`/a/${directive}`)));
    t.is(new Set(answers.map(({ text }) => text)).size, calls);
  }
});

test('a stale answer serves while it is renewed, and in place of an error', async (t) => {
  const { get, origin } = await start(t, { routes: { own: { cache: { staleIfError: '1h' } } } });
  const renewing = stale('stale-while-revalidate=3600');
  const cases = [
    ['/a', stale('stale-if-error=3600'), true],
    ['/own', stale('x'), true],
    ['/own', stale('must-revalidate'), false],
    ['/a', { ...stale('stale-if-error=5'), etag: '"v"' }, false],
  ];
  await get('/a', renewing);
  for (const [path, query] of cases) await get(path, query);
  for (const handle of [
    (req, res) => res.writeHead(503).end(),
    (req) => req.socket.end('nonsense\r\n\r\n'),
  ]) {
    origin.handle = handle;
    for (const [path, query, serves] of cases) t.is((await get(path, query)).status === 200, serves, path);
  }

  origin.calls.length = 0;
  origin.handle = () => {};
  for (let i = 0; i < 3; i++) t.is((await get('/a', renewing)).text, '1');
  await until(() => origin.calls.length > 0);
  const { res } = origin.calls[0];
  res.writeHead(200, FRESH).write('n', () => res.end('ew'));
  await until(async () => (await get('/a', renewing)).text === 'new');
  t.is(origin.calls.length, 1);
});

test('a broken answer is not stored, nor one that a purge overtook', async (t) => {
  const { get, origin, admin } = await start(t);
  origin.handle = (req, res) => res.writeHead(200, FRESH).write('half', () => res.destroy());
  t.not((await get('/a').catch(() => ({}))).status, 200);
  origin.handle = () => {};
  const slow = get('/a');
  await until(() => origin.calls.length === 2);
  await admin('DELETE');
  await once(origin.calls[1].res.writeHead(200, FRESH).end('old'), 'finish');
  t.is((await slow).text, 'old');
  t.like((await admin('GET')).json, { entries: 0, bytes: 0 });
});

test('it stays within its memory, and writes and purges reach every worker', async (t) => {
  const { get, admin } = await start(t, {
    server: { workers: 2 },
    log: { level: 'error' },
    caching: { maxSize: '200KB' },
    routes: { b: {} },
  });
  for (let i = 0; i < 30; i++) await get(`/a/${i}`, { ...FRESH, size: 30_000 });
  const { bytes } = (await admin('GET', '', 'viewer')).json;
  t.true(bytes > 30_000 && bytes <= 2 * 200 * 1024, `${bytes}`);
  t.is((await admin('DELETE', '', 'viewer')).status, 403);
  t.is((await admin('DELETE', '?paht=/a')).status, 400);

  const texts = async (path) =>
    (await Promise.all(Array.from({ length: 8 }, () => get(path, FRESH)))).map(({ text }) => text);
  for (const [change, isDropped] of [
    [() => admin('DELETE', '?route=b'), false],
    [() => admin('DELETE', '?path=/a/i'), false],
    [() => admin('DELETE', '?path=/a/item'), true],
    [() => admin('DELETE', '?route=a&path=/a/i*'), true],
    [() => get('/b/item', FRESH, {}, 'PUT'), true],
  ]) {
    await texts('/a/item');
    const { entries } = (await admin('GET')).json;
    await change();
    t.is((await admin('GET')).json.entries < entries, isDropped, String(change));
    if (isDropped) t.is((await get('/a/item', FRESH, { 'cache-control': 'only-if-cached' })).status, 504);
  }
});
