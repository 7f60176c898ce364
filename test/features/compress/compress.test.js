import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, createBrotliDecompress, createGunzip, gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import { acceptedCodings } from '../../../src/gateway/http/codings.ts';
import { startGateway } from '../../support/gateway.js';
import { serve } from '../../support/http.js';

const textOf = (size) =>
  Array.from({ length: size }, (_, index) => index)
    .join(' ')
    .slice(0, size);
const accepting = (codings, more) => ({ headers: { 'accept-encoding': codings, ...more } });

/** Its query gives the size and the headers. It compares ETags as plain text, as many origins do. */
function origin(req, res) {
  const {
    size = 5000,
    status = 200,
    ...headers
  } = Object.fromEntries(new URL(req.url, 'http://a').searchParams);
  const { 'if-none-match': known, 'if-match': expected } = req.headers;
  if (expected) return res.writeHead(expected === headers.etag ? 204 : 412).end();
  if (known && known === headers.etag) return res.writeHead(304, headers).end();
  const body = headers['content-encoding'] ? gzipSync(textOf(+size)) : textOf(+size);
  return res
    .writeHead(+status, { 'content-type': 'text/plain', 'content-length': body.length, ...headers })
    .end(body);
}

test('the best coding that a client accepts is chosen', (t) => {
  for (const [header, expected] of [
    ['gzip, deflate, br', ['br', 'gzip']],
    ['br;q=0.5, GZIP', ['gzip', 'br']],
    ['*, br ; q=0', ['gzip']],
    ['gzip;q=0.1, identity', []],
    ['gzip;q=x, brotli', []],
    ['', []],
  ])
    t.deepEqual(acceptedCodings(header, ['br', 'gzip']), expected, header);
});

test('answers are compressed where that is right, with Vary and an ETag that still validates', async (t) => {
  const { url } = await serve(t, origin);
  const { request } = await startGateway(
    t,
    {
      routing: { compress: true },
      routes: {
        a: { url },
        off: { url, compress: false },
        site: { static: 'www' },
        old: { url: 'forward:/a' },
      },
    },
    { files: { 'www/a.css': textOf(400_000) } },
  );
  for (const [path, size] of [
    ['/a', 5000],
    ['/old', 5000],
    ['/a?content-type=Application/Problem%2Bjson;charset=utf-8', 5000],
    ['/a?size=900000', 900_000],
    ['/site/a.css', 400_000],
  ]) {
    for (const [coding, decode] of Object.entries({ br: brotliDecompressSync, gzip: gunzipSync })) {
      const { headers, body } = await request(path, accepting(coding));
      t.like(
        headers,
        { 'content-encoding': coding, vary: 'Accept-Encoding', 'accept-ranges': undefined },
        path,
      );
      t.true(String(decode(body)) === textOf(size), path);
    }
  }
  t.like(await request('/a?vary=Origin'), {
    text: textOf(5000),
    headers: { vary: 'Origin, Accept-Encoding' },
  });
  t.like((await request('/a', { method: 'HEAD', ...accepting('br') })).headers, {
    'content-encoding': 'br',
    'content-length': undefined,
  });
  t.is(
    String(gunzipSync((await request('/a?content-encoding=gzip', accepting('br, gzip'))).body)),
    textOf(5000),
  );
  for (const path of [
    '/off',
    '/a?size=1023',
    '/a?content-type=image/png',
    '/a?content-type=text/event-stream',
    '/a?cache-control=public,No-Transform',
  ])
    t.like(
      (await request(path, accepting('br, gzip'))).headers,
      { 'content-encoding': undefined, vary: undefined },
      path,
    );

  const tagged = '/a?etag=%22v1%22';
  const { etag } = (await request(tagged, accepting('gzip'))).headers;
  t.is(etag, '"v1+gzip"');
  t.like(await request(tagged, accepting('gzip', { 'if-none-match': etag })), {
    status: 304,
    headers: { etag },
  });
  t.is((await request(tagged, accepting('identity', { 'if-none-match': etag }))).status, 200);
  t.is((await request(tagged, { method: 'PUT', headers: { 'if-match': etag } })).status, 204);
  t.is((await request('/a?etag=W/%22v1%22', accepting('gzip'))).headers.etag, 'W/"v1"');
});

test('a stream is never held back, and a break at either end reaches the other', async (t) => {
  let answer;
  const { url } = await serve(t, (req, res) => {
    answer = res.writeHead(200, { 'content-type': 'application/x-ndjson' });
    res.write('{"first":1}\n');
  });
  const gateway = await startGateway(t, { routes: { a: { url, compress: true } } });
  async function open(coding, decoder) {
    const [response] = await once(
      http.get(`${gateway.url}/a`, { ...accepting(coding), agent: false }),
      'response',
    );
    t.is(String((await once(response.pipe(decoder), 'data'))[0]), '{"first":1}\n');
    return response.unpipe();
  }
  const broken = await open('gzip', createGunzip());
  answer.destroy();
  await t.throwsAsync(buffer(broken), { code: 'ECONNRESET' });
  (await open('br', createBrotliDecompress())).destroy();
  await once(answer, 'close');
});

test("Spring's server.compression works as written", async (t) => {
  const { url } = await serve(t, origin);
  const codingsWith = async (keys, ...requests) => {
    const gateway = await startGateway(t, `zuul.routes.a.url: ${url}\nserver.compression: { ${keys} }\n`);
    const send = ([query, agent = 'new']) =>
      gateway.request(`/a?${query}`, accepting('gzip', { 'user-agent': agent }));
    return (await Promise.all(requests.map(send))).map(({ headers }) => 'content-encoding' in headers);
  };
  t.deepEqual(await codingsWith('enabled: true', ['size=2048'], ['size=2047'], ['content-type=text/csv']), [
    true,
    false,
    false,
  ]);
  t.deepEqual(await codingsWith('enabled: false, min-response-size: 1', ['']), [false]);
  for (const types of ["'text/csv,application/pdf'", '[text/csv, application/pdf]']) {
    const keys = `enabled: true, mime-types: ${types}, min-response-size: 0, excluded-user-agents: 'old.*'`;
    const csv = 'content-type=text/csv&size=9';
    t.deepEqual(await codingsWith(keys, [csv], [csv, 'older'], ['']), [true, false, false]);
  }
});

test('a range is not compressed, but varies as the whole does', async (t) => {
  const { url } = await serve(t, origin);
  const { request } = await startGateway(t, { routes: { a: { url, compress: true } } });
  const { headers } = await request('/a?status=206&content-range=bytes+0-4999/9000', accepting('br, gzip'));
  t.like(headers, { 'content-encoding': undefined, vary: 'Accept-Encoding' });
});
