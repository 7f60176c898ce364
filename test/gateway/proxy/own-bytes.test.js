// Bodies pass through buffers that every client shares, so each is checked to the last byte.
import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { serve } from '../../support/http.js';
import { makeCertificate } from '../../support/tls.js';
import { eachForwarder, head, MIB, rawClient } from './harness.js';

const BUILT_IN = { only: 'built-in' };
const AT_ONCE = 12;

/** No stretch of one id's body is found in another's, or elsewhere in its own. */
const bodyOf = (id, size) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, `${id}.`), Buffer.alloc(16)).update(Buffer.alloc(size));
const checksum = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** Sends the body that the query describes, in pieces, and tells the checksum of the request's. */
async function answer(req, res) {
  const { id, size, piece, chunked } = Object.fromEntries(new URL(req.url, 'http://origin').searchParams);
  const uploaded = await buffer(req).catch(() => Buffer.alloc(0));
  const body = bodyOf(id, Number(size));
  res.setHeader('x-uploaded', checksum(uploaded));
  if (chunked !== 'true') res.setHeader('content-length', size);
  for (let at = 0; at < body.length && !res.destroyed; at += Number(piece)) {
    res.write(body.subarray(at, at + Number(piece)));
    await nextTurn();
  }
  res.end();
}

const plans = (seed, numRuns) =>
  fc.sample(
    fc.record({
      size: fc.constantFrom(0, 100, 9_000, 65_537, 300_000, MIB, 6 * MIB),
      piece: fc.constantFrom(20_001, 100_000, 6 * MIB),
      chunked: fc.boolean(),
      upload: fc.constantFrom(0, 0, 1000, 300_000),
      client: fc.constantFrom('fast', 'fast', 'slow', 'vanishing'),
    }),
    { seed, numRuns },
  );

/** Carries out the plans, several at a time. `send(path, body)` resolves to `{ headers, stream }`. */
async function checkAll(t, all, send) {
  const waiting = [...all.entries()];
  const check = async ([id, { client, upload, ...query }]) => {
    const uploaded = bodyOf(`up ${id}`, upload);
    const { headers, stream } = await send(`/svc/?${new URLSearchParams({ id, ...query })}`, uploaded);
    const pieces = [];
    for await (const piece of stream) {
      pieces.push(piece);
      if (client !== 'fast' && pieces.length <= 3) await sleep(30);
      if (client === 'vanishing' && pieces.length === 2) break;
    }
    const got = Buffer.concat(pieces);
    const sent = bodyOf(id, client === 'vanishing' ? got.length : query.size);
    t.deepEqual([checksum(got), headers['x-uploaded']], [checksum(sent), checksum(uploaded)], `Body ${id}`);
  };
  const work = async () => {
    while (waiting.length > 0) await check(waiting.shift());
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

function overHttp1(t, { url }, ca) {
  const client = ca ? https : http;
  const agent = new client.Agent({ keepAlive: true, ca });
  t.teardown(() => agent.destroy());
  return async (path, body) => {
    const [stream] = await once(client.request(url + path, { method: 'POST', agent }).end(body), 'response');
    return { headers: stream.headers, stream };
  };
}

eachForwarder(
  'slow, fast and vanishing clients each get their own bytes',
  async (t, start) => {
    const gateway = await start(await serve(t, answer));
    await checkAll(t, plans(1, 90), overHttp1(t, gateway));
  },
  BUILT_IN,
);

eachForwarder(
  'they do so over TLS and HTTP/2, from either kind of origin',
  async (t, start) => {
    const tls = await makeCertificate(t);
    const origins = [await serve(t, answer), await serve(t, answer, { tls })];
    const gateway = await start(origins[0], {
      server: { tls: { cert: tls.certFile, key: tls.keyFile } },
      service: { instances: origins.map(({ url }) => url), tls: { ca: tls.certFile } },
    });
    const session = http2.connect(gateway.url, { ca: tls.cert, maxSessionMemory: 100 });
    t.teardown(() => session.destroy());
    const overHttp2 = async (path, body) => {
      const stream = session.request({ ':method': 'POST', ':path': path }).end(body);
      const [headers] = await once(stream, 'response');
      return { headers, stream };
    };
    await Promise.all([
      checkAll(t, plans(2, 25), overHttp1(t, gateway, tls.cert)),
      checkAll(t, plans(3, 25), overHttp2),
    ]);
  },
  BUILT_IN,
);

eachForwarder(
  'so do pipelined requests, whose bodies wait for their turn',
  async (t, start) => {
    const size = 700_000;
    const requests = [0, 1, 2, 3].map((id) =>
      head(`GET /svc/?id=${id}&size=${size}&piece=${size}`, ...(id === 3 ? ['Connection: close'] : [])),
    );
    const client = rawClient(t, await start(await serve(t, answer)), requests.join(''));
    await client.closed;
    const bodies = client.text.split(/HTTP\/1.1 200 OK.*?\r\n\r\n/s).slice(1);
    t.deepEqual(
      bodies.map((text) => checksum(Buffer.from(text, 'latin1'))),
      requests.map((_, id) => checksum(bodyOf(id, size))),
    );
  },
  BUILT_IN,
);

const WAYS_TO_SEE = {
  'listens before the answer is sent': [900, "ctx.body.on('data', keep)"],
  'listens after it': [1001, "ctx.body.on('data', keep)"],
  'pipes it': [900, 'ctx.body = ctx.body.pipe(new PassThrough().on("data", keep))'],
  'iterates over it': [900, 'for await (const piece of ctx.body) keep(piece); ctx.body = "done"'],
  'wraps res.write': [
    900,
    'const { write } = ctx.res; ctx.res.write = (piece, ...rest) => (keep(piece), write.call(ctx.res, piece, ...rest))',
  ],
};

for (const [way, [order, code]] of Object.entries(WAYS_TO_SEE)) {
  eachForwarder(
    `a filter that ${way} sees the whole body, and may keep the pieces`,
    async (t, start) => {
      const source = `import { PassThrough } from 'node:stream';
        const keep = (piece) => process.emit('piece', piece);
        export default { type: 'post', order: ${order}, shouldFilter: (ctx) => ctx.query.id === '0', async run(ctx) { ${code}; } };`;
      const pieces = [];
      process.on('piece', (piece) => pieces.push(piece));
      t.teardown(() => process.removeAllListeners('piece'));
      const gateway = await start(await serve(t, answer), { files: { 'filters/see.js': source } });
      for (const id of [0, 1]) await gateway.request(`/svc/?id=${id}&size=${MIB}&piece=${MIB}`);
      t.is(checksum(Buffer.concat(pieces)), checksum(bodyOf(0, MIB)));
    },
    BUILT_IN,
  );
}

const WAYS_TO_SEE_AN_UPLOAD = {
  listens: "ctx.req.pause().on('data', keep)",
  'reads its start and puts that back':
    "await once(ctx.req, 'readable'); const start = ctx.req.read(); keep(start); ctx.req.unshift(start)",
  'stops listening early':
    "let left = 3; ctx.req.pause().on('data', function take(piece) { keep(piece); if (--left === 0) ctx.req.off('data', take); })",
  'wraps req.emit':
    "const { emit } = ctx.req; ctx.req.emit = (name, ...rest) => (name === 'data' && keep(rest[0]), emit.call(ctx.req, name, ...rest))",
  'pipes it': "ctx.upstream.body = ctx.req.pipe(new PassThrough().on('data', keep).pause())",
};

for (const [way, code] of Object.entries(WAYS_TO_SEE_AN_UPLOAD)) {
  eachForwarder(
    `a filter that ${way} may keep the pieces of an upload`,
    async (t, start) => {
      const source = `import { once } from 'node:events';
        import { PassThrough } from 'node:stream';
        const keep = (piece) => process.emit(${JSON.stringify(way)}, piece);
        export default { type: 'pre', async run(ctx) { ${code}; } };`;
      const pieces = [];
      process.on(way, (piece) => pieces.push([piece, checksum(piece)]));
      t.teardown(() => process.removeAllListeners(way));
      const gateway = await start(await serve(t, answer), { files: { 'filters/see.js': source } });
      const body = bodyOf('up', MIB);
      const { headers } = await gateway.request('/svc/?id=0&size=0', { method: 'POST', body });
      t.is(headers['x-uploaded'], checksum(body));
      t.true(pieces.length > 0);
      for (const [piece, whenSeen] of pieces) t.is(checksum(piece), whenSeen);
    },
    BUILT_IN,
  );
}
