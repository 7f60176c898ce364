import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { networkInterfaces } from 'node:os';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { echoOrigin, serve } from '../../support/http.js';
import { until } from '../../support/wait.js';
import * as harness from './harness.js';

const { eachForwarder, fillUp, filter, head, MIB, ok, rawClient, rawExchange, rawOrigin, utf8 } = harness;

eachForwarder('path and query arrive byte for byte', async (t, start) => {
  const gateway = await start(await echoOrigin(t));
  const targets = ['/a%2Fb', '/x+%282%29.jpg', '/a?u=http%3A%2F%2Fx&b=&u=2', '/a{b}|^', "/a?x='1'", '/a?'];
  for (const target of [...targets, '/a??b?', '/a//b/', '/%e4%B8%ad', '/a;v=1', '/a?%zz']) {
    t.is((await gateway.request(`/svc${target}`)).json.url, target);
  }
});

eachForwarder('repeated slashes are kept, and never read as a host', async (t, start) => {
  const origin = await echoOrigin(t);
  const gateway = await start(origin, { routes: { all: { path: '/**', url: origin.url } } });
  t.like((await gateway.request('//a///b')).json, {
    url: '//a///b',
    headers: { host: new URL(origin.url).host },
  });
});

eachForwarder('a body arrives on any method, with a length or in chunks', async (t, start) => {
  const origin = await echoOrigin(t);
  const gateway = await start(origin);
  for (const method of ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND']) {
    const send = (framing, body) =>
      rawExchange(t, gateway, head(`${method} /svc/`, 'Connection: close', framing) + body);
    await send('Content-Length: 5', 'hello');
    t.like(origin.seen.pop(), { method, body: 'hello', headers: { 'content-length': '5' } });
    await send('Transfer-Encoding: chunked', '2\r\nhe\r\n3;x=y\r\nllo\r\n0\r\n\r\n');
    t.like(origin.seen.pop(), { method, body: 'hello' });
    await send('Transfer-Encoding: chunked', '0\r\n\r\n');
    t.like(origin.seen.pop(), { method, body: '' });
  }
  t.deepEqual(origin.seen, []);
});

eachForwarder('a request without a body gains none', async (t, start) => {
  const gateway = await start(await echoOrigin(t));
  const framing = ({ json }) => [json.headers['content-length'], json.headers['transfer-encoding']];
  t.deepEqual(framing(await gateway.request('/svc/')), [undefined, undefined]);
  t.deepEqual(framing(await gateway.request('/svc/', { method: 'POST' })), ['0', undefined]);
});

eachForwarder(
  'a multipart upload with a Chinese name is untouched, with or without /zuul',
  async (t, start) => {
    const gateway = await start(
      await serve(t, (req, res) => req.pipe(res.setHeader('x-type', req.headers['content-type']))),
    );
    const headers = { 'content-type': 'multipart/form-data; boundary=Xy' };
    const part = '--Xy\r\nContent-Disposition: form-data; name="f"; filename="中文.txt"\r\n\r\n';
    const body = Buffer.concat([Buffer.from(part), randomBytes(200_000), Buffer.from('\r\n--Xy--\r\n')]);
    for (const path of ['/svc/up', '/zuul/svc/up']) {
      const response = await gateway.request(path, { headers, body });
      t.true(response.body.equals(body));
      t.is(response.headers['x-type'], headers['content-type']);
    }
  },
);

eachForwarder('a large upload keeps its checksum', async (t, start) => {
  const origin = await serve(t, async (req, res) => {
    const hash = createHash('sha1');
    for await (const chunk of req) hash.update(chunk);
    res.end(hash.digest('hex'));
  });
  const gateway = await start(origin);
  const chunks = Array.from({ length: 32 }, () => randomBytes(MIB));
  const upload = http.request(`${gateway.url}/zuul/svc/up`, { method: 'POST', agent: false });
  const [[response]] = await Promise.all([once(upload, 'response'), pipeline(chunks, upload)]);
  t.is(await text(response), createHash('sha1').update(Buffer.concat(chunks)).digest('hex'));
});

eachForwarder('an origin that reads slowly slows the upload', async (t, start) => {
  const origin = await serve(t);
  const gateway = await start(origin);
  const upload = http.request(`${gateway.url}/svc/`, { method: 'POST', agent: false });
  const [written, [req, res]] = await Promise.all([
    fillUp(upload, 256 * MIB),
    once(origin.server, 'request'),
  ]);
  t.true(written < 128 * MIB);
  upload.end();
  t.is((await buffer(req)).length, written);
  res.end();
  await once(upload, 'response');
});

eachForwarder('a body that a filter has read still arrives', async (t, start) => {
  const files = filter('pre', 'ctx.upstream.headers.a = JSON.parse(await ctx.readBody()).a;');
  const gateway = await start(await echoOrigin(t), { files });
  const { json } = await gateway.request('/svc/', { json: { a: 1 } });
  t.like(json, { body: '{"a":1}', headers: { a: '1', 'content-length': '7' } });
});

eachForwarder('hop-by-hop headers stop, and the others keep their repeats and bytes', async (t, start) => {
  const origin = await rawOrigin(t, ok());
  const gateway = await start(origin);
  const stopped = ['X-Hop: 1', 'Keep-Alive: timeout=9', 'TE: trailers', 'Trailer: x', 'Upgrade: x'];
  stopped.push('Proxy-Authorization: Basic eDp5', 'Proxy-Connection: close');
  const kept = ['x-twice: 1', 'x-twice: 2', `x-name: ${utf8('中文')}`, 'constructor: c', 'x-empty: '];
  kept.push('content-length: 2', `content-disposition: attachment; filename="${utf8('中文')}"`);
  await rawExchange(t, gateway, `${head('POST /svc/', 'Connection: close, X-Hop', ...stopped, ...kept)}hi`);
  const lines = origin.wires[0].text.split('\r\n');
  const names = lines.map((line) => line.split(':')[0].toLowerCase());
  for (const line of kept) t.true(lines.includes(line), line);
  for (const line of stopped) t.false(names.includes(line.split(':')[0].toLowerCase()), line);
  t.notRegex(origin.wires[0].text, /connection: close/i);
});

eachForwarder('a header that a filter broke is our fault, and nothing is sent', async (t, start) => {
  const origin = await echoOrigin(t);
  const files = filter('pre', String.raw`ctx.upstream.headers.a = 'x\r\nb: y';`);
  const gateway = await start(origin, { files });
  t.is((await gateway.request('/svc/')).status, 500);
  t.deepEqual(origin.seen, []);
});

eachForwarder('100 Continue goes out when the body is wanted, and only then', async (t, start) => {
  const origin = await echoOrigin(t);
  const files = filter('pre', "if (ctx.query.refuse) ctx.reply(401, 'no');");
  const gateway = await start(origin, { files });
  const expecting = (target) => head(`POST ${target}`, 'Expect: 100-continue', 'Content-Length: 2');
  t.regex(await rawExchange(t, gateway, expecting('/svc/?refuse=1')), /^HTTP\/1.1 401/);

  const client = rawClient(t, gateway, expecting('/svc/'));
  await client.received('HTTP/1.1 100 Continue\r\n\r\n');
  client.send('hi');
  await client.received('HTTP/1.1 200');
  t.like(origin.seen, [{ body: 'hi', headers: { expect: undefined } }]);
});

eachForwarder('an answer that comes before the upload ends reaches the client', async (t, start) => {
  const origin = await rawOrigin(t, 'HTTP/1.1 403 Forbidden\r\nContent-Length: 4\r\n\r\nnope');
  const gateway = await start(origin);
  const client = rawClient(t, gateway, `${head('POST /svc/', `Content-Length: ${MIB + 1}`)}x`);
  await client.received('nope');
  await origin.wires[0].closed;
  client.send('x'.repeat(MIB) + head('GET /svc/'));
  await until(() => client.text.split('HTTP/1.1 403').length === 3);
  t.is(origin.wires.length, 2);
});

eachForwarder('pipelined requests are answered in order', async (t, start) => {
  const gateway = await start(
    await serve(t, (req, res) => setTimeout(() => res.end(`<${req.url}>`), req.url === '/1' ? 50 : 0)),
  );
  const answers = await rawExchange(t, gateway, head('GET /svc/1') + head('GET /svc/2', 'Connection: close'));
  t.deepEqual(answers.match(/<.*?>/g), ['</1>', '</2>']);
});

eachForwarder('a connection may have 256 requests waiting, and no more', async (t, start) => {
  const gateway = await start(await serve(t, (req, res) => req.url === '/held' || res.end('<ok>')));
  const waiting = (count) => head('GET /svc/').repeat(count - 1) + head('GET /svc/', 'Connection: close');
  t.is((await rawExchange(t, gateway, head('GET /svc/') + waiting(256))).match(/<ok>/g).length, 257);
  t.is(await rawExchange(t, gateway, head('GET /svc/held') + waiting(257)), '');
});

if (
  Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === '::1')
) {
  eachForwarder('an IPv6 origin works', async (t, start) => {
    const origin = await echoOrigin(t, 'six', { host: '::1' });
    const gateway = await start(origin);
    t.is((await gateway.request('/svc/')).json.headers.host, `[::1]:${origin.port}`);
  });
}
