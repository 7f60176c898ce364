// Large bodies, made as they are sent and checked by SHA-256 where they arrive.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const BLOCK = randomBytes(2 ** 20);
const BLOCKS = 1024;
const LENGTH = { 'content-length': BLOCKS * BLOCK.length };
const TIME_LIMIT = 300_000;

/** An origin that sends 1 GiB for a GET, and answers a PUT with the checksum of its body. */
export async function startTransferOrigin() {
  const server = http.createServer((req, res) => {
    const answered =
      req.method === 'PUT'
        ? receive(req).then((sum) => res.end(sum))
        : pipeline(blocks, res.writeHead(200, LENGTH));
    answered.catch(() => res.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}

export async function upload(url) {
  const sent = http.request(url, { method: 'PUT', headers: LENGTH, signal: AbortSignal.timeout(TIME_LIMIT) });
  const [response] = await Promise.all([responseTo(sent), pipeline(blocks, sent)]);
  await assertIntact(await text(response));
}

export async function download(url) {
  const response = await responseTo(http.get(url, { signal: AbortSignal.timeout(TIME_LIMIT) }));
  await assertIntact(await receive(response));
}

/** Each block carries its number, so that blocks out of order change the checksum. */
function* blocks() {
  for (let number = 0; number < BLOCKS; number++) {
    yield Buffer.from(String(number).padStart(8));
    yield BLOCK.subarray(8);
  }
}

/** Waits before it reads: a proxy without back-pressure would fill its memory meanwhile. */
async function receive(body) {
  await sleep(2000);
  return checksumOf(body);
}

async function checksumOf(chunks) {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

async function responseTo(sent) {
  const [response] = await once(sent, 'response');
  if (response.statusCode !== 200) throw new Error(`Got ${response.statusCode}: ${await text(response)}`);
  return response;
}

async function assertIntact(checksum) {
  if (checksum !== (await checksumOf(blocks()))) throw new Error('The body changed on its way');
}
