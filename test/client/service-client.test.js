import { once } from 'node:events';
import { createServer } from 'node:https';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import { endpoint } from '../../src/client.ts';
import { memoryLog } from '../support/gateway.js';
import { echoOrigin, freePort, serve } from '../support/http.js';
import { needs } from '../support/programs.js';
import { makeCertificate } from '../support/tls.js';
import { until } from '../support/wait.js';
import { serviceClient } from './support.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const ROOT = { path: '/' };

const answering = (t, status, headers, body) =>
  serve(t, (_request, response) => response.writeHead(status, headers).end(body));
const deadOrigin = async () => ({ url: `http://127.0.0.1:${await freePort()}` });
const kindOf = async (t, call) => (await t.throwsAsync(call, { name: 'UpstreamFailure' })).kind;

test('declared methods fill in path, query and body, and values stay text', async (t) => {
  const users = serviceClient(t, [await echoOrigin(t)], {
    basePath: '/api/',
    headers: { 'X-App': 'shop' },
  }).declare({
    find: endpoint('GET /users/{id}'),
    create: endpoint('POST /users'),
  });
  t.like(await users.find({ params: { id: 'a/b?c' }, query: { tag: ['x y', '&'], none: undefined } }), {
    url: '/api/users/a%2Fb%3Fc?tag=x%20y&tag=%26',
    headers: { 'x-app': 'shop' },
  });
  t.like(await users.create({ body: { name: 'Zoë' } }), {
    method: 'POST',
    headers: JSON_TYPE,
    body: '{"name":"Zoë"}',
  });
  for (const id of ['..', '', undefined])
    await t.throwsAsync(users.find({ params: { id } }), { message: /path parameter id/ });
  await t.throwsAsync(users.create({ headers: { a: 'b\r\nc: d' } }), { code: 'UND_ERR_INVALID_ARG' });
});

test('text, bytes, forms and streams go as they are', async (t) => {
  const client = serviceClient(t, [await deadOrigin(), await echoOrigin(t)]);
  const bodies = ['a=1', Buffer.from('a=1'), new URLSearchParams({ a: 1 }), Readable.from(['a', '=1'])];
  for (const body of bodies) t.is((await client.request({ ...ROOT, method: 'post', body })).body.body, 'a=1');
});

test('calls are balanced, pass over a dead instance, and can name one', async (t) => {
  const [a, b, dead] = [await echoOrigin(t, 'a'), await echoOrigin(t, 'b'), await deadOrigin()];
  const client = serviceClient(t, [a, dead, b]);
  for (let call = 0; call < 8; call++) await client.request(ROOT);
  t.true(a.seen.length > 0 && b.seen.length > 0);
  for (let call = 0; call < 3; call++)
    t.is((await client.request({ ...ROOT, instance: b.url })).body.name, 'b');
  t.is(await kindOf(t, client.request({ ...ROOT, instance: dead.url })), 'refused');
});

test('a status is retried for GET, but not for POST', async (t) => {
  let calls = 0;
  const origin = await serve(t, (_request, response) => response.writeHead(++calls % 2 ? 503 : 200).end());
  const client = serviceClient(t, [origin], { settings: { retryable: true, retry: { statuses: [503] } } });
  t.is((await client.request(ROOT)).status, 200);
  t.is((await t.throwsAsync(client.request({ ...ROOT, method: 'POST' }))).status, 503);
  t.is(calls, 3);
});

test('the breaker opens, and the fallback gets the failure and the arguments', async (t) => {
  const settings = { breaker: { volume: 2, statuses: [500], sleep: 600_000, window: 600_000 } };
  const { find } = serviceClient(t, [await answering(t, 500)], { settings }).declare({
    find: endpoint('GET /{id}').fallback(({ kind }, { params }) => `${params.id} ${kind}`),
  });
  const results = [];
  for (const id of [1, 2, 3]) results.push(await find({ params: { id } }));
  t.deepEqual(results, ['1 status', '2 status', '3 breaker-open']);
});

test('an error status carries its body, unless it is accepted', async (t) => {
  const client = serviceClient(t, [await answering(t, 409, JSON_TYPE, '{"why":"taken"}')]);
  const error = await t.throwsAsync(client.request({ path: '/a?token=x', responseType: 'stream' }));
  t.like(error, { name: 'ServiceError', message: 'users answered GET /a with 409', body: { why: 'taken' } });
  t.is((await client.request({ ...ROOT, accepts: [409] })).status, 409);
  const broken = serviceClient(t, [await answering(t, 200, JSON_TYPE, '{')]);
  await t.throwsAsync(broken.request(ROOT), { message: /a body that is not JSON/ });
});

test('each way of failing has its kind', async (t) => {
  const kindFrom = async (handler, options) =>
    kindOf(t, serviceClient(t, [await serve(t, handler)], options).request({ ...ROOT, method: 'POST' }));
  const packed = (body) => (_request, response) => response.setHeader('content-encoding', 'gzip').end(body);
  t.is(await kindFrom(() => {}, { settings: { timeout: 30 } }), 'timeout');
  t.is(await kindFrom(({ socket }) => socket.destroy()), 'closed');
  t.is(await kindFrom(({ socket }) => socket.end('HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\na')), 'broken');
  t.is(await kindFrom(packed('not gzip')), 'broken');
  t.is(await kindFrom(packed(gzipSync(Buffer.alloc(100_000))), { maxResponseSize: 1000 }), 'broken');
  t.is(await kindOf(t, serviceClient(t, []).request(ROOT)), 'no-instance');
});

test('large bodies are compressed, and responses unpacked', async (t) => {
  const origin = await serve(t, async (request, response) => {
    const body = await buffer(request);
    const said = request.headers['content-encoding'] === 'gzip' ? `packed ${gunzipSync(body)}` : body;
    response.writeHead(200, { 'content-encoding': 'gzip', 'content-type': 'text/plain' }).end(gzipSync(said));
  });
  const { send } = serviceClient(t, [origin], { compressFrom: 5 }).declare({ send: endpoint('PUT /') });
  t.deepEqual([await send({ body: 'tiny' }), await send({ body: 'large' })], ['tiny', 'packed large']);
});

test('a response streams as it comes, and a signal ends it at both ends', async (t) => {
  let isClosed = false;
  const origin = await serve(t, ({ url }, response) => {
    if (url === '/large') response.end('x'.repeat(3_000_000));
    else response.on('close', () => (isClosed = true)).write('first');
  });
  const { open } = serviceClient(t, [origin]).declare({ open: endpoint('GET /{name}').as('stream') });
  const controller = new AbortController();
  const stream = await open({ params: { name: 'endless' }, signal: controller.signal });
  t.is(String(await once(stream, 'data')), 'first');
  controller.abort();
  await until(() => isClosed && stream.destroyed);
  t.is((await text(await open({ params: { name: 'large' } }))).length, 3_000_000);
});

test('a signal ends a call that waits, with no fallback', async (t) => {
  const controller = new AbortController();
  const client = serviceClient(t, [await serve(t, () => controller.abort(new Error('enough')))]);
  await t.throwsAsync(client.request({ ...ROOT, signal: controller.signal, fallback: () => 1 }), {
    message: 'enough',
  });
});

test('interceptors run in order around the call, and logs hide secrets', async (t) => {
  const log = memoryLog();
  const add = (word) => (request, next) => {
    request.headers.authorization = `${request.headers.authorization ?? ''}${word}`;
    return next(request);
  };
  const client = serviceClient(t, [await answering(t, 204)], {
    interceptors: [add('x')],
    log,
    logLevel: 'full',
  });
  await client.request({ method: 'POST', path: '/in?code=1', body: { user: 'me', password: 'p' } });
  t.like(log.lines, [
    {
      message: 'POST /in',
      status: 204,
      request: { headers: { authorization: '(hidden)' }, body: '{"user":"me","password":"(hidden)"}' },
    },
  ]);
  const ordered = serviceClient(t, [await echoOrigin(t)], { interceptors: [add('a'), add('b')] });
  t.is((await ordered.request(ROOT)).body.headers.authorization, 'ab');
});

needs('openssl')('a client certificate, an authority and a server name are honoured', async (t) => {
  const [server, own] = [await makeCertificate(t, { names: 'DNS:users.test' }), await makeCertificate(t)];
  const options = { cert: server.cert, key: server.key, ca: own.cert, requestCert: true };
  const origin = createServer(options, (_request, response) => response.end()).listen(0, '127.0.0.1');
  t.teardown(() => origin.close().closeAllConnections());
  await once(origin, 'listening');
  const tls = { ca: server.cert, cert: own.cert, key: own.key };
  const client = serviceClient(t, [{ url: `https://127.0.0.1:${origin.address().port}` }], { tls });
  t.is((await client.request({ ...ROOT, servername: 'users.test' })).status, 200);
  t.is(await kindOf(t, client.request({ ...ROOT, servername: 'other.test' })), 'refused');
});
