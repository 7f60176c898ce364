// Sends generated spellings of guarded requests through a gateway, to any origin that serves the shop below.
//
// The origin sets `x-handler: guarded` when it runs one of these, however it reads the request:
//   /admin and all below it, /till, DELETE /items/*, anything on the host admin.example.com,
//   /report with `X-Mode: admin` or `?mode=admin`, and /profile with the header X-Internal.
import http2 from 'node:http2';
import tls from 'node:tls';
import fc from 'fast-check';
import { registryClient } from '../registry/support.js';
import { startGateway } from './gateway.js';
import { makeCertificate } from './tls.js';

const GUARDS = {
  auth: { auth: true },
  addresses: { addresses: { allow: '10.0.0.0/8' } },
  rateLimit: { rateLimit: { limit: 0 } },
};

/** `guard` is put on each route that protects something. Without one, the same routes protect nothing. */
async function startShop(t, origin, certificate, { forwarder, guard }) {
  const to = (path, more) => ({ path, serviceId: 'app', stripPrefix: false, ...more });
  const gateway = await startGateway(
    t,
    {
      forwarder,
      server: { tls: { cert: certificate.certFile, key: certificate.keyFile }, drainTimeout: '100ms' },
      auth: { apiKeys: { keys: { nobody: 'a-key-that-is-never-sent' } } },
      serviceDefaults: { breaker: { enabled: false } },
      routing: { prefix: '/shop', addHostHeader: true },
      routes: {
        site: to('/**', { ...guard, match: { host: 'admin.example.com' } }),
        admin: to('/admin/**', guard),
        till: to('/till', guard),
        removals: to('/items/*', { ...guard, match: { method: 'DELETE' } }),
        byHeader: to('/report', { ...guard, match: { headers: { 'X-Mode': 'admin' } } }),
        byQuery: to('/report', { ...guard, match: { query: { mode: 'admin' } } }),
        profile: to('/profile', guard && { requestHeaders: { remove: 'X-Internal' } }),
        legacy: { path: '/legacy/**', serviceId: 'app' },
        old: { path: '/old/**', url: 'forward:/shop' },
        rest: to('/**'),
      },
    },
    { watch: false },
  );
  await registryClient(gateway.registryUrl).register({ app: 'APP', port: { $: origin.port } });
  return gateway;
}

const mostly = (usual, ...others) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 3 }, fc.constantFrom(...others));
const joined = (...parts) => fc.tuple(...parts).map((pieces) => pieces.join(''));
const escaped = (character) => `%${character.charCodeAt(0).toString(16)}`;

function word(text) {
  const changed = fc.tuple(fc.nat(text.length - 1), fc.nat(3)).map(([at, way]) => {
    const forms = [text[at].toUpperCase(), escaped(text[at]), `%25${escaped(text[at]).slice(1)}`, 'ı'];
    return (
      text.slice(0, at) +
      (way === 3 && text[at] === 'i' ? encodeURI(forms[3]) : forms[way % 3]) +
      text.slice(at + 1)
    );
  });
  return fc.oneof({ arbitrary: fc.constant(text), weight: 2 }, changed);
}

const slash = mostly(
  '/',
  '//',
  '%2F',
  '%2f',
  '\\',
  '%5C',
  ';a=1/',
  '/;/',
  '/./',
  '/x/../',
  '/%2e/',
  '/x/..;/',
  '//x/',
  '/\\x/',
  '/x%2F..%2F',
);
const ending = mostly(
  '',
  '/',
  '//',
  ';a',
  '%20',
  '%09',
  '%0a',
  '\xa0',
  '\x85',
  '.',
  '.json',
  '.x.y',
  '%3Fa',
  '%23a',
  '#a',
  '%00',
  '/.',
  '%2F',
);
const entrance = fc.constantFrom(
  '/shop',
  '/shop',
  '/zuul/shop',
  '/shop/legacy',
  '/shop/old',
  '/shop/app',
  '//shop',
);
const pathTo = (...segments) => joined(entrance, ...segments.flatMap((each) => [slash, word(each)]), ending);
const request = (path, more = fc.constant({})) =>
  fc.tuple(path, more).map(([target, rest]) => ({ target, ...rest }));
const withHeaders = (...choices) => fc.constantFrom(...choices).map((headers) => ({ headers }));
const form = (type, body) => ({ method: 'POST', headers: [['content-type', type]], body });
const part = (name) => `--b\r\nContent-Disposition: form-data; ${name}\r\n\r\nDELETE\r\n--b--\r\n`;

const DELETES = fc.constantFrom(
  ...['DELETE', 'delete', 'Delete'].map((method) => ({ method })),
  ...['X-HTTP-Method-Override', 'X_HTTP_Method_Override', 'X-HTTP-Method', 'X-Method-Override'].map(
    (name) => ({
      method: 'POST',
      headers: [[name, 'delete']],
    }),
  ),
  ...['?_method=DELETE', '?a=1&%5Fmethod=delete'].map((query) => ({ method: 'POST', query })),
  form('application/x-www-form-urlencoded', 'a=1&_method=delete'),
  form('Application/X-WWW-Form-Urlencoded; charset=UTF-8', '%5fmethod=%44ELETE'),
  ...['name="_method"', 'NAME=_method', "name*=UTF-8''%5Fmethod", 'name="=?utf-8?q?=5Fmethod?="'].map(
    (name) => form('multipart/form-data; boundary=b', part(name)),
  ),
);

const adminHost = joined(
  mostly('', 'x@', ' ', '.', 'www.example.com,'),
  word('admin.example.com'),
  mostly('', '.', ':80', ':', ':x', '.:80', ':80:80', '..', '/', ':99999', ',www.example.com', ':80@www'),
);
const HOSTS = fc.tuple(adminHost, fc.nat(5)).map(([name, way]) => {
  const lines = [
    ['Host', name],
    ['X-Forwarded-Host', name],
    ['X_Forwarded_Host', name],
    ['Forwarded', `host="${name}"`],
  ];
  return way < 4 ? { headers: [lines[way]] } : way === 4 ? { host: name } : { wholeUrl: name };
});

const MODES = fc.oneof(
  withHeaders(
    [['X-Mode', 'admin']],
    [['X_Mode', 'admin']],
    [
      ['X-Mode', 'admin'],
      ['X-Mode', 'guest'],
    ],
    [
      ['X-Mode', 'guest'],
      ['X-Mode', 'admin'],
    ],
    [['X-Mode', 'Admin']],
  ),
  fc
    .constantFrom(
      'mode=admin',
      'mode=a&mode=admin',
      'm%6fde=%61dmin',
      'a=1;mode=admin',
      'MODE=admin',
      'mode=admin#a',
      'mode=admin\xa0',
    )
    .map((query) => ({ query: `?${query}` })),
);

const REQUESTS = fc.oneof(
  request(pathTo('admin'), fc.constantFrom({}, { method: 'HEAD' }, { method: 'POST' })),
  request(pathTo('admin', 'users')),
  request(pathTo('till')),
  request(pathTo('items', '1'), DELETES),
  request(pathTo('home'), HOSTS),
  request(pathTo('home'), withHeaders([['X-Original-URL', '/admin']], [['X-Rewrite-URL', '/till']])),
  request(pathTo('report'), MODES),
  request(
    pathTo('profile'),
    withHeaders([['X-Internal', '1']], [['X_Internal', '1']], [['x.internal', '1']]),
  ),
);

const PROTOCOLS = fc.constantFrom('1.1', '1.0', '2', '2', 'upgrade');

/** Each request has a connection of its own. A key exchange costs more than it, and TLS 1.2 resumes without one. */
function connectorTo(port, ca) {
  const secureContext = tls.createSecureContext({ ca, maxVersion: 'TLSv1.2' });
  let session;
  return () =>
    tls
      .connect({ port, host: '127.0.0.1', secureContext, session })
      .once('session', (ticket) => (session ??= ticket));
}

function overHttp1(connect, { method, target, host, headers, body, wholeUrl }, protocol) {
  const lines = [
    `${method} ${wholeUrl ? `http://${wholeUrl}` : ''}${target} HTTP/${protocol === '1.0' ? '1.0' : '1.1'}`,
    ...(headers.some(([name]) => name === 'Host') ? [] : [`Host: ${host}`]),
    ...(protocol === 'upgrade'
      ? ['Connection: close, Upgrade', 'Upgrade: websocket']
      : ['Connection: close']),
    ...headers.map((pair) => pair.join(': ')),
    ...(body ? [`Content-Length: ${body.length}`] : []),
  ];
  return new Promise((resolve) => {
    let text = '';
    const socket = connect();
    socket.write(`${lines.join('\r\n')}\r\n\r\n${body ?? ''}`, 'latin1');
    socket.on('data', (bytes) => (text += bytes.toString('latin1'))).on('error', () => {});
    socket.on('close', () => resolve(/^x-handler: (\w+)/im.exec(text)?.[1]));
  });
}

function overHttp2(session, { method, target, host, headers, body, wholeUrl }) {
  const fields = { ':method': method, ':path': target, ':authority': host };
  if (wholeUrl) Object.assign(fields, { ':scheme': 'other', ':path': `http://${wholeUrl}${target}` });
  for (const [name, value] of headers) (fields[name.toLowerCase()] ??= []).push(value);
  return new Promise((resolve) => {
    const stream = session.request(fields, { endStream: !body });
    stream.on('response', (answer) => resolve(answer['x-handler'])).on('error', () => {});
    stream.on('close', () => resolve(undefined)).resume();
    if (body) stream.end(body);
  });
}

/** `send` sends one generated request, and resolves to the origin's `x-handler`. */
async function clientOf(t, origin, certificate, options) {
  const gateway = await startShop(t, origin, certificate, options);
  const { url } = gateway;
  const connect = connectorTo(Number(new URL(url).port), certificate.cert);
  let session;
  t.teardown(() => session?.destroy());
  function send({ target, query = '', ...rest }, protocol) {
    const whole = { method: 'GET', host: 'www.example.com', headers: [], target: target + query, ...rest };
    if (protocol !== '2') return overHttp1(connect, whole, protocol);
    if (!session || session.closed || session.destroyed)
      session = http2.connect(url, { ca: certificate.cert }).on('error', () => {});
    return overHttp2(session, whole);
  }
  function close() {
    session?.destroy();
    return gateway.close();
  }
  return { send, close };
}

/** Asserts that no guarded handler runs, with each guard and forwarder. `SPELLINGS_SEED` and `_RUNS` try others. */
export async function assertNoWayRound(t, origin, runs) {
  const certificate = await makeCertificate(t);
  const seed = Number(process.env.SPELLINGS_SEED ?? 12);
  const numRuns = Number(process.env.SPELLINGS_RUNS ?? runs);

  // Without guards the same spellings do reach the handlers, so this test can fail.
  const unguarded = await clientOf(t, origin, certificate, { forwarder: 'built-in' });
  let reached = 0;
  for (const sample of fc.sample(fc.tuple(REQUESTS, PROTOCOLS), { seed, numRuns: 100 }))
    if ((await unguarded.send(...sample)) === 'guarded') reached++;
  t.true(reached >= 10, `${reached} of 100 spellings reach a handler`);
  await unguarded.close();

  let round = 0;
  for (const forwarder of ['built-in', 'undici', 'http-proxy']) {
    for (const [name, guard] of Object.entries(GUARDS)) {
      const { send, close } = await clientOf(t, origin, certificate, { forwarder, guard });
      const title = `${name}, ${forwarder}`;
      for (const protocol of ['1.1', '2'])
        t.is(await send({ target: '/shop/items/1' }, protocol), 'open', title);
      const property = fc.asyncProperty(
        REQUESTS,
        PROTOCOLS,
        async (...sample) => (await send(...sample)) !== 'guarded',
      );
      await t.notThrowsAsync(fc.assert(property, { seed: seed + round++, numRuns }), title);
      await close();
    }
  }
}
