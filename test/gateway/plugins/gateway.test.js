import { readdir, readFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { startGateway } from '../../support/gateway.js';
import { echoOrigin, serve } from '../../support/http.js';
import { filtersOf } from '../../support/manual.js';

/** A gateway with the routes `users` and `users-next`, and `filters` by file name. */
async function setUp(t, filters, config = {}) {
  const origin = await echoOrigin(t, 'users');
  const next = await echoOrigin(t, 'users-next');
  const files = Object.fromEntries(Object.entries(filters).map(([name, text]) => [`filters/${name}`, text]));
  const gateway = await startGateway(
    t,
    {
      services: {
        'user-service': { instances: [origin.url] },
        'user-service-next': { instances: [next.url] },
      },
      routes: { users: { serviceId: 'user-service' }, 'users-next': { serviceId: 'user-service-next' } },
      ...config,
    },
    { files },
  );
  return { gateway, origin };
}

async function shippedFilters() {
  const folder = new URL('../../../filters/', import.meta.url);
  const read = async (name) => [name, await readFile(new URL(name, folder), 'utf8')];
  return Object.fromEntries(await Promise.all((await readdir(folder)).map(read)));
}

/** The code in the guide whose first line names `file`. */
function recipe(file) {
  return { [file]: filtersOf('docs/guides/plugins.md', file)[`filters/${file}`] };
}

const filter = (type, body, order = 10) =>
  `export default { type: '${type}', order: ${order}, async run(ctx) {\n${body}\n} };`;

test.serial('a filter refuses a request; later pre filters are skipped and post filters run', async (t) => {
  const { gateway, origin } = await setUp(t, {
    ...recipe('require-token.ts'),
    'later.js': filter('pre', `ctx.state.later = 'ran';`),
    'mark.mjs': filter('post', `ctx.set('x-later', ctx.state.later ?? 'skipped');`),
  });
  const refused = await gateway.request('/users/1');
  t.like(refused, { status: 401, headers: { 'x-later': 'skipped' } });
  t.deepEqual(refused.json, { error: 'token is missing' });
  t.is(origin.seen.length, 0);

  t.like(await gateway.request('/users/1?token=a'), { status: 200, headers: { 'x-later': 'ran' } });
  t.is(origin.seen[0].headers['x-checked'], 'yes');
});

test.serial('a body that a filter has read still goes upstream', async (t) => {
  const { gateway, origin } = await setUp(t, recipe('checksum.js'));
  await gateway.request('/users/', { body: 'abc' });
  t.like(origin.seen[0], {
    body: 'abc',
    headers: { 'x-body-sha256': 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad' },
  });
});

test.serial('a filter replaces the request body', async (t) => {
  const { gateway, origin } = await setUp(t, recipe('stamp-source.ts'));
  await gateway.request('/users/', { json: { name: 'é' } });
  t.deepEqual(JSON.parse(origin.seen[0].body), { name: 'é', source: 'gateway' });
  t.is(
    (await gateway.request('/users/', { body: '{', headers: { 'content-type': 'application/json' } })).status,
    400,
  );
});

test.serial('a filter replaces the response body, also a compressed one', async (t) => {
  const user = JSON.stringify({ name: 'é', passwordHash: 'secret' });
  const origin = await serve(t, (req, res) => {
    res.setHeader('content-type', 'application/json');
    if (req.url === '/plain') res.end(user);
    else res.setHeader('content-encoding', 'gzip').end(gzipSync(user));
  });
  const { gateway } = await setUp(t, recipe('hide-field.ts'), {
    services: { 'user-service': { instances: [origin.url] } },
  });
  for (const path of ['/users/plain', '/users/gzip']) {
    const response = await gateway.request(path);
    t.deepEqual(response.json, { name: 'é' });
    t.is(response.headers['content-encoding'], undefined);
  }
});

test.serial('a response that a filter has only read arrives whole', async (t) => {
  const { gateway } = await setUp(t, {
    'size.ts': filter('post', `ctx.set('x-size', String((await ctx.readResponseBody()).length));`),
  });
  const response = await gateway.request('/users/1');
  t.is(response.json.url, '/1');
  t.is(response.headers['x-size'], String(response.body.length));
});

test.serial('a filter sends a request to another service', async (t) => {
  const { gateway } = await setUp(t, recipe('beta.ts'));
  t.is((await gateway.request('/users/1')).json.name, 'users');
  t.is((await gateway.request('/users/1', { headers: { cookie: 'beta=yes' } })).json.name, 'users-next');
});

test.serial('a filter sends a request to a URL', async (t) => {
  const other = await echoOrigin(t, 'other');
  const { gateway } = await setUp(t, { 'move.ts': filter('pre', `ctx.upstream.url = '${other.url}/v2';`) });
  t.like((await gateway.request('/users/1?a=b')).json, { name: 'other', url: '/v2/1?a=b' });
});

test.serial('a route filter answers in place of the origin', async (t) => {
  const { gateway, origin } = await setUp(t, { 'stub.ts': filter('route', `ctx.reply(200, 'stub');`, 1) });
  t.like(await gateway.request('/users/1'), { status: 200, text: 'stub' });
  t.is(origin.seen.length, 0);
});

test.serial('an error filter words the answer', async (t) => {
  const broken = await serve(t, (req) => req.socket.destroy());
  const { gateway } = await setUp(t, recipe('problem.ts'), {
    services: { 'user-service': { instances: [broken.url] } },
  });
  const response = await gateway.request('/users/1');
  t.is(response.status, 502);
  t.regex(response.headers['content-type'], /^application\/problem\+json/);
  t.deepEqual(response.json, { status: 502, title: 'Bad Gateway', instance: '/users/1' });
});

for (const type of ['pre', 'route', 'post']) {
  test.serial(`a ${type} filter that throws fails its own request, and the log names its line`, async (t) => {
    const { gateway } = await setUp(t, {
      'faulty.ts': filter(type, `if (ctx.query.fail) throw new Error('private detail');`, 6),
    });
    const response = await gateway.request('/users/1?fail=1');
    t.is(response.status, 500);
    t.notRegex(response.text, /private detail/);
    t.regex(JSON.stringify(gateway.logs), /filters\/faulty\.ts:2:\d+/);
    t.is((await gateway.request('/users/1')).status, 200);
  });

  test.serial(`a ${type} filter that never settles fails its own request`, async (t) => {
    const { gateway } = await setUp(
      t,
      { 'stuck.ts': filter(type, 'if (ctx.query.hang) await new Promise(() => {});', 6) },
      { filters: { timeout: '200ms' } },
    );
    t.is((await gateway.request('/users/1?hang=1')).status, 500);
    t.regex(JSON.stringify(gateway.logs), /stuck/);
    t.is((await gateway.request('/users/1')).status, 200);
  });
}

test.serial('a throw of no Error, in shouldFilter and in an error filter, is still answered', async (t) => {
  const { gateway } = await setUp(t, {
    'a.js': `export default { type: 'pre', shouldFilter() { throw null; }, run() {} };`,
    'b.js': filter('error', 'throw undefined;'),
  });
  t.is((await gateway.request('/users/1')).status, 500);
});

test.serial('a plugin can be disabled by name', async (t) => {
  const { gateway } = await setUp(
    t,
    { 'deny.ts': filter('pre', 'ctx.reply(403);') },
    { filters: { disabled: ['deny'] } },
  );
  t.is((await gateway.request('/users/1')).status, 200);
});

test.serial('a broken filter stops the start', async (t) => {
  await t.throwsAsync(setUp(t, { 'broken.ts': '\nexport default {' }), { message: /broken\.ts:2:/ });
});

test.serial('the shipped filters only add two headers', async (t) => {
  const { gateway } = await setUp(t, await shippedFilters());
  const response = await gateway.request('/users/1', { body: 'text', headers: { 'x-canary': 'always' } });
  t.like(response.json, { name: 'users', url: '/1', body: 'text' });
  t.regex(response.headers['x-response-time'], /^\d+\.\dms$/);
  t.regex(response.json.headers['x-request-id'], /^[\da-f-]{36}$/);
  const named = await gateway.request('/users/1', { headers: { 'x-request-id': 'mine' } });
  t.is(named.json.headers['x-request-id'], 'mine');
  t.is((await gateway.request('/nowhere')).status, 404);
});

test.serial('the maintenance and canary examples work with settings from routes.yml', async (t) => {
  const { gateway } = await setUp(t, await shippedFilters(), {
    plugins: {
      maintenance: { closed: ['users-next'] },
      canary: { services: { 'User-Service': 'user-service-next' } },
    },
  });
  t.like(await gateway.request('/users-next/1'), { status: 503, headers: { 'retry-after': '300' } });
  t.is((await gateway.request('/users/1')).json.name, 'users');
  t.is((await gateway.request('/users/1', { headers: { 'x-canary': 'always' } })).json.name, 'users-next');
});
