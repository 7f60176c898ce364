import { gzipSync } from 'node:zlib';
import { answers, get, onBothKinds, ROUTE_TABLE, TWO_KINDS } from './support.js';

const PRIVATE = { cookie: 'a=1; b=2', authorization: 'Bearer x', 'x-secret': 's', 'x-internal': 'i' };
const withSecrets = (target) => ({
  send: `GET ${target}`,
  headers: PRIVATE,
  answer: answers(200, {
    ...PRIVATE,
    'set-cookie': ['a=1', 'b=2'],
    server: 'origin',
    'x-application-context': 'c',
  }),
});

const FORWARDED = onBothKinds(
  [
    {},
    { host: 'gateway.test' },
    { host: 'gateway.test:80' },
    { host: 'gateway.test:443' },
    { host: '[::1]:8080' },
    { 'x-forwarded-for': '192.0.2.1' },
    { 'x-forwarded-for': '192.0.2.1, 127.0.0.1' },
    { 'x-forwarded-for': '127.0.0.1, 192.0.2.1' },
    { 'x-forwarded-for': '127.0.0.11' },
    { 'x-forwarded-for': ['192.0.2.1', '192.0.2.2'] },
    { 'x-forwarded-proto': 'https' },
    { 'x-forwarded-proto': 'https,http', 'x-forwarded-host': 'outer.test' },
    { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'outer.test:8443' },
    { 'x-forwarded-proto': 'https', 'x-forwarded-port': '8443', 'x-forwarded-host': 'outer.test' },
    { 'x-forwarded-prefix': '/outer' },
    { 'x-forwarded-prefix': '/outer/' },
    { forwarded: 'for=192.0.2.1' },
  ].map((headers) => ({ send: 'GET /1', headers })),
);

const typed = (type, body, method = 'POST') => ({
  send: `${method} /1`,
  headers: { 'content-type': type },
  body,
});
const MULTIPART =
  '--b\r\nContent-Disposition: form-data; name="f"; filename="a.txt"\r\n\r\nhello\r\n--b--\r\n';
const gzipped = answers(200, { 'content-encoding': 'gzip' }, gzipSync('packed'));
const redirect = (location) => ({
  send: 'GET /1',
  answer: (res) => res.writeHead(302, { Location: location.replace('ORIGIN', res.req.headers.host) }).end(),
});
const REDIRECTS = onBothKinds(
  ['http://ORIGIN/login?a=1', '/login', 'https://other.test/login'].map(redirect),
);

export const headers = [
  {
    title: 'the default header rules',
    yaml: TWO_KINDS,
    probes: [
      ...['/users/1', '/old/1', '/zuul/users/1'].map(withSecrets),
      ...FORWARDED,
      ...REDIRECTS,
      ...onBothKinds([
        {
          send: 'GET /1',
          headers: { 'x-many': ['1', '2'], 'x-empty': '', 'user-agent': 'probe', range: 'bytes=0-1' },
        },
        { send: 'GET /1', headers: { 'x-request-id': 'given', 'accept-encoding': 'br' } },
        {
          send: 'GET /1',
          headers: { te: 'trailers', 'proxy-authorization': 'x', connection: 'x-hop', 'x-hop': '1' },
        },
        { send: 'GET /1', answer: answers(200, { 'x-many': ['1', '2'], etag: '"1"', vary: 'Accept' }) },
        {
          send: 'GET /1',
          answer: answers(401, { 'www-authenticate': 'Basic', 'proxy-authenticate': 'Basic' }),
        },
        { send: 'GET /1', answer: answers(200, { 'content-type': 'text/html; charset=utf-8' }) },
        { send: 'GET /1', answer: gzipped },
        { send: 'GET /1', answer: gzipped, headers: { 'accept-encoding': 'gzip' } },
        ...[201, 204, 304, 404, 418, 500, 503].map((status) => ({ send: 'GET /1', answer: answers(status) })),
      ]),
    ],
  },
  {
    title: 'methods and bodies',
    yaml: TWO_KINDS,
    probes: onBothKinds([
      ...['HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE', 'PROPFIND'].map(
        (method) => `${method} /1`,
      ),
      ...['POST', 'PUT', 'PATCH', 'DELETE', 'GET'].map((method) =>
        typed('application/json', '{"a": "é"}', method),
      ),
      typed('application/octet-stream', Buffer.from(Array.from({ length: 100_000 }, (_, index) => index))),
      typed('text/plain; charset=utf-8', 'text'),
      typed('application/x-www-form-urlencoded', 'a=1&b=2'),
      typed('application/x-www-form-urlencoded', 'a=x%20y&b=2&a=3'),
      typed('multipart/form-data; boundary=b', MULTIPART),
      {
        send: 'POST /1',
        headers: { 'transfer-encoding': 'chunked', 'content-type': 'text/plain' },
        body: 'text',
      },
      { send: 'POST /1', body: 'no type' },
      { send: 'OPTIONS /1', headers: { origin: 'http://app.test', 'access-control-request-method': 'PUT' } },
      { send: 'GET /1', headers: { origin: 'http://app.test' } },
    ]).concat({ ...typed('multipart/form-data; boundary=b', MULTIPART), send: 'POST /zuul/users/1' }),
  },
  {
    title: 'lists of sensitive and ignored headers',
    yaml: `
zuul:
  sensitive-headers: X-Secret, Cookie
  ignored-headers: [X-Internal]
  routes:
    users: /users/**
    own: { path: /own/**, serviceId: users, sensitiveHeaders: Authorization }
    list: { path: /list/**, url: 'http://\${origins.legacy}', sensitiveHeaders: [Set-Cookie, X-SECRET] }
    custom: { path: /custom/**, serviceId: users, customSensitiveHeaders: true }
    empty:
      path: /empty/**
      serviceId: users
      sensitiveHeaders:
`,
    probes: [...ROUTE_TABLE, ...['/users/1', '/own/1', '/list/1', '/custom/1', '/empty/1'].map(withSecrets)],
  },
  {
    title: 'no sensitive headers, the Host header and lengths',
    yaml: `${TWO_KINDS}\nzuul.sensitiveHeaders:\nzuul.add-host-header: true\nzuul.set-content-length: true`,
    probes: [...['/users/1', '/old/1'].map(withSecrets), ...FORWARDED.slice(0, 10)],
  },
  {
    title: 'no proxy headers, and no request id',
    restores: ['request-id'],
    yaml: `${TWO_KINDS}\nzuul.add-proxy-headers: false\nfilters.disabled: RequestIdFilter`,
    probes: FORWARDED,
  },
  {
    title: 'the keys for forms and gzip',
    restores: ['form-charset', 'gunzip'],
    yaml: `${TWO_KINDS}\ncompatibility: { formCharset: true, gunzip: true }`,
    probes: onBothKinds([
      typed('application/x-www-form-urlencoded', 'a=1&b=%C3%A9'),
      typed('application/x-www-form-urlencoded;charset=UTF-8', 'a=1'),
      typed('text/plain', 'a=1'),
      { send: 'GET /1', answer: gzipped },
      ...['gzip', 'br, gzip;q=0.5', 'identity'].map((accepted) => ({
        send: 'GET /1',
        headers: { 'accept-encoding': accepted },
        answer: gzipped,
      })),
    ]),
  },
  {
    title: 'rewritten redirects',
    yaml: `${TWO_KINDS}\nzuul.rewrite-location: true`,
    probes: [...REDIRECTS, ...get('/users/1')],
  },
];
