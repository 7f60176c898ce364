import { once } from 'node:events';
import { status } from '@grpc/grpc-js';
import fc from 'fast-check';
import { parseTimeout, statusFields } from '../../../src/gateway/http/grpc.ts';
import { LoadShedder } from '../../../src/gateway/listener/load-shedder.ts';
import { NO_SHEDDING, startGateway } from '../../support/gateway.js';
import { grpcClient, grpcOrigin } from '../../support/grpc.js';
import { echoOrigin, freePort } from '../../support/http.js';
import { connectHttp2, http2Request, serveHttp2 } from '../../support/http2.js';
import { needs } from '../../support/programs.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';

const test = needs('openssl').serial;

const ROUTE = { path: '/shop.Echo/**', serviceId: 'echo', stripPrefix: false };

const startFor = (t, origins, { server, service, routes, ...rest } = {}) =>
  startGateway(t, {
    server: { ...NO_SHEDDING, ...server },
    services: {
      echo: { protocol: 'http2', connectTimeout: '1m', instances: origins.map(({ url }) => url), ...service },
    },
    routes: { ...routes, echo: ROUTE },
    ...rest,
  });

const statusOf = (call) => new Promise((resolve) => call.on('error', () => {}).on('status', resolve));

for (const isTls of [false, true]) {
  test(`all four kinds of call pass, ${isTls ? 'over TLS' : 'in plain text'}`, async (t) => {
    const tls = isTls ? await makeCertificate(t) : undefined;
    const origins = [await grpcOrigin(t, 'a', { tls }), await grpcOrigin(t, 'b', { tls })];
    const gateway = await startFor(t, origins, {
      server: { tls: tls && { cert: tls.certFile, key: tls.keyFile } },
      service: { tls: tls && { ca: tls.certFile } },
    });
    const client = grpcClient(t, gateway.url, { ca: tls?.cert });

    const answers = [await client.ask('hi', { 'x-shop': '7' }), await client.ask('hi')];
    t.deepEqual(answers.map(({ answer }) => answer).sort(), ['a: hi', 'b: hi'], 'each call is balanced');
    t.deepEqual(answers[0].metadata.get('x-detail-bin'), [Buffer.from([0, 255])]);
    t.deepEqual(
      origins.flatMap(({ calls }) => calls[0].metadata.get('x-shop')),
      ['7'],
    );
    const failed = await client.ask('fail');
    t.like(failed, { code: status.NOT_FOUND, details: 'Kein Café' });
    t.is(failed.metadata.get('x-origin').length, 1);
    t.is((await client.ask('x'.repeat(3e6))).answer.length, 3e6 + 3);

    t.is((await client.count('2000').toArray()).length, 2000);
    t.deepEqual(await client.count('0').toArray(), []);
    const joined = await new Promise((resolve) => {
      const call = client.join((error, text) => resolve(error ?? text));
      for (const part of 'abc') call.write(part);
      call.end();
    });
    t.is(joined, 'a+b+c');
    const chat = client.chat();
    for (const text of ['one', 'two']) {
      chat.write(text);
      t.deepEqual(await once(chat, 'data'), [text.toUpperCase()]);
    }
    t.is((await statusOf(chat.end())).code, status.OK);
    const burst = await Promise.all(Array.from({ length: 250 }, () => client.ask('hi')));
    t.true(burst.every(({ code }) => code === status.OK));
  });
}

test('cancellation and deadlines reach the origin, and its death reaches the client', async (t) => {
  const origin = await grpcOrigin(t);
  const gateway = await startFor(t, [origin], { server: { stallTimeout: 200 } });
  const client = grpcClient(t, gateway.url);

  const hanging = client.say('hang', { deadline: Date.now() + 600_000 }, () => {});
  await until(() => origin.calls[0]);
  t.true(Number.isFinite(Number(origin.calls[0].getDeadline())));
  hanging.cancel();
  await until(() => origin.calls[0].cancelled);

  const [cancelled, cut] = [client.chat(), client.chat()];
  const statuses = [statusOf(cancelled), statusOf(cut)];
  cancelled.write('a');
  await once(cancelled, 'data');
  cancelled.cancel();
  await until(() => origin.calls.slice(1).some((call) => call.cancelled));

  // This outlasts server.stallTimeout, which must not cut the silent stream.
  t.is((await client.ask('hang', {}, { deadline: Date.now() + 600 })).code, status.DEADLINE_EXCEEDED);
  cut.write('b');
  t.deepEqual(await once(cut, 'data'), ['B']);
  origin.stop();
  t.is((await statuses[1]).code, status.UNAVAILABLE);
});

test("the gateway's own refusals are gRPC statuses", async (t) => {
  const [origin, plain, silent] = [await grpcOrigin(t), await echoOrigin(t), await serveHttp2(t, () => {})];
  const when = (name, keys) => ({ ...ROUTE, match: { headers: { 'x-case': name } }, ...keys });
  const at = (url) => ({ serviceId: undefined, url, protocol: 'http2' });
  const gateway = await startFor(t, [origin], {
    auth: { jwt: { secret: 'a secret for tests, of 32 characters or more' } },
    routing: { shareGuards: false },
    routes: {
      guarded: when('guarded', { auth: true }),
      limited: when('limited', { rateLimit: { limit: 1, per: '1h' } }),
      down: when('down', at(`http://127.0.0.1:${await freePort()}`)),
      http1: when('http1', at(plain.url)),
      json: when('json', { ...at(plain.url), protocol: 'http1' }),
      slow: when('slow', { timeout: 100 }),
      silent: when('silent', at(silent.url)),
      fixed: when('fixed', {
        serviceId: undefined,
        respond: { status: 403, body: 'Geschlossen: 100 % zu, ü' },
      }),
    },
  });
  const client = grpcClient(t, gateway.url);
  const ask = (name, text = 'hi') => client.ask(text, { 'x-case': name });
  t.is((await ask('guarded')).code, status.UNAUTHENTICATED);
  t.deepEqual([(await ask('limited')).code, (await ask('limited')).code], [0, status.RESOURCE_EXHAUSTED]);
  t.like(await ask('down'), { code: status.UNAVAILABLE, details: 'Could not connect to the origin' });
  t.is((await ask('http1')).code, status.UNAVAILABLE);
  t.like(await ask('json'), { code: status.UNKNOWN, details: 'The answer is not gRPC, but HTTP 200 OK' });
  t.is((await ask('slow', 'hang')).code, status.DEADLINE_EXCEEDED);
  t.like(await ask('fixed'), { code: status.PERMISSION_DENIED, details: 'Geschlossen: 100 % zu, ü' });

  const session = connectHttp2(t, gateway.url);
  const call = (path, headers) =>
    http2Request(session, path, { ':method': 'POST', 'content-type': 'application/grpc', ...headers }, 'x');
  t.like(await call('/other.Service/Say'), {
    status: 200,
    isHeadOnly: true,
    headers: { 'grpc-status': '12' },
  });
  const late = await call('/shop.Echo/Say', { 'x-case': 'silent', 'grpc-timeout': '50m' });
  t.like(late.headers, { 'grpc-status': '4', 'grpc-message': 'Deadline exceeded' });
  t.is((await http2Request(session, '/other')).status, 404);
  t.is((await gateway.request('/other')).status, 404, 'HTTP/1.1 shares the port');
});

test('any message survives its encoding, and timeouts are read in every unit', (t) => {
  const survives = fc.property(fc.string({ unit: 'grapheme', maxLength: 20 }), (text) => {
    const encoded = statusFields(500, `<${text}>`)['grpc-message'];
    return /^[ -~]*$/.test(encoded) && decodeURIComponent(encoded) === `<${text}>`;
  });
  fc.assert(survives, { seed: 1 });
  t.deepEqual(['1H', '2M', '3S', '4m', '5000u', '1n'].map(parseTimeout), [3_600_000, 120_000, 3000, 4, 5, 1]);
  for (const text of ['', '5', '5s', '-1S', '123456789S']) t.is(parseTimeout(text), undefined);
});

test('a call that is shed gets UNAVAILABLE with the reason, and its stream is freed', async (t) => {
  const origin = await grpcOrigin(t);
  const gateway = await startFor(t, [origin]);
  const client = grpcClient(t, gateway.url);
  const { admit } = LoadShedder.prototype;
  const recover = () => void (LoadShedder.prototype.admit = admit);
  t.teardown(recover);
  LoadShedder.prototype.admit = () => false;
  const shed = { code: status.UNAVAILABLE, details: 'The gateway is overloaded' };
  t.like(await client.ask('hi'), shed);
  t.like(await client.ask('x'.repeat(1e6)), shed);

  const headers = { ':method': 'POST', ':path': '/shop.Echo/Chat', 'content-type': 'application/grpc' };
  const unended = connectHttp2(t, gateway.url).request(headers).resume();
  unended.write('x');
  const [[head]] = await Promise.all([once(unended, 'response'), once(unended, 'close')]);
  t.like(head, { ':status': 200, 'grpc-status': '14' });
  t.is(origin.calls.length, 0);
  recover();
  t.is((await client.ask('hi')).answer, 'echo: hi');
});
