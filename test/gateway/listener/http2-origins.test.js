import { once } from 'node:events';
import { constants } from 'node:http2';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import ava from 'ava';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { connectHttp2, http2Request, serveHttp2 } from '../../support/http2.js';
import { until } from '../../support/wait.js';

const test = ava.serial;

const startFor = (t, origins, service) =>
  startGateway(t, {
    server: NO_SHEDDING,
    services: {
      app: { protocol: 'http2', connectTimeout: '1m', instances: origins.map(({ url }) => url), ...service },
    },
    routes: { app: '/app/**' },
  });

async function echo(stream, headers) {
  const body = await text(stream).catch(() => undefined);
  if (stream.destroyed) return;
  stream.respond({ ':status': 201, 'x-list': ['a', 'b'] }, { waitForTrailers: true });
  stream
    .on('wantTrailers', () => stream.sendTrailers({ 'x-sum': '1' }))
    .end(JSON.stringify({ headers, body }));
}

test('clients of both versions reach an HTTP/2 origin', async (t) => {
  const origin = await serveHttp2(t, (stream, headers) => {
    if (headers[':path'] === '/none') stream.respond({ ':status': 204 }, { endStream: true });
    else if (headers[':method'] === 'HEAD') stream.respond({ 'content-length': 5 });
    else void echo(stream, headers);
  });
  const gateway = await startFor(t, [origin]);
  const headers = { 'user-agent': ['one', 'two'], connection: 'close, x-hop', 'x-hop': '1' };
  const answer = await gateway.request('/app/a%20b?c=1', {
    method: 'PUT',
    body: 'é'.repeat(200_000),
    headers,
  });
  t.like(answer, { status: 201, headers: { 'x-list': 'a, b' } });
  t.like(answer.json.headers, { ':path': '/a%20b?c=1', ':method': 'PUT', 'user-agent': 'one, two' });
  t.is(answer.json.headers['x-hop'], undefined);
  t.is(answer.json.body.length, 200_000);
  t.is((await gateway.request('/app/none')).status, 204);
  t.like(await gateway.request('/app/', { method: 'HEAD' }), {
    status: 200,
    headers: { 'content-length': '5' },
  });
  t.like(await http2Request(connectHttp2(t, gateway.url), '/app/'), {
    status: 201,
    trailers: { 'x-sum': '1' },
  });

  // Its first byte could begin either version.
  const socket = connect(new URL(gateway.url).port, '127.0.0.1').setNoDelay();
  await new Promise((resolve) => socket.write('P', resolve));
  await gateway.request('/app/none');
  socket.write('UT /app/none HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n');
  t.regex(await text(socket), /^HTTP\/1.1 204/);
});

test('a body that is cut short passes for a whole one in neither direction', async (t) => {
  let upload;
  const origin = await serveHttp2(t, (stream, { ':path': path }) => {
    if (path === '/upload') return void (upload = stream.resume());
    stream.respond();
    stream.write('half', () =>
      path === '/reset' ? stream.destroy(new Error('x')) : stream.session.destroy(),
    );
  });
  const gateway = await startFor(t, [origin]);
  for (const path of ['/app/reset', '/app/lost']) {
    const outcome = await gateway.request(path).then(
      ({ status }) => status,
      () => 502,
    );
    t.is(outcome, 502, path);
  }
  const socket = connect(new URL(gateway.url).port, '127.0.0.1');
  socket.write('POST /app/upload HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n4\r\nhalf\r\n');
  await until(() => upload);
  const ended = once(upload, 'end').then(() => upload.rstCode);
  socket.destroy();
  t.is(await ended, constants.NGHTTP2_CANCEL);
});

test('a refused stream is sent again with its body, and a full connection gets company', async (t) => {
  let refusals = 1;
  const held = [];
  const handler = (stream, headers) => {
    if (refusals-- > 0) stream.close(constants.NGHTTP2_REFUSED_STREAM);
    else if (headers[':path'] !== '/held') void echo(stream, headers);
    else if (held.push(stream) === 5) for (const each of held) each.respond({}, { endStream: true });
  };
  const origin = await serveHttp2(t, handler, { settings: { maxConcurrentStreams: 2 } });
  const gateway = await startFor(t, [origin]);
  const headers = { 'transfer-encoding': 'chunked' };
  t.is((await gateway.request('/app/', { body: 'order', headers })).json.body, 'order');
  const answers = await Promise.all(Array.from({ length: 5 }, () => gateway.request('/app/held')));
  t.true(answers.every(({ status }) => status === 200));
});

test('health checks speak HTTP/2 too', async (t) => {
  const answering = (status) => serveHttp2(t, (stream) => stream.respond({ ':status': status }));
  const origins = [await answering(204), await answering(500)];
  const gateway = await startFor(t, origins, { health: { path: '/health', interval: 100 } });
  const twice = async () => [
    (await gateway.request('/app/')).status,
    (await gateway.request('/app/')).status,
  ];
  await until(() => origins.every(({ sessions }) => sessions.length > 1));
  t.deepEqual(await twice(), [204, 204]);
});
