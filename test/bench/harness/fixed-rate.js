import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';

/** Seconds that are not counted. A subject that sat idle between rounds has to connect and compile anew. */
const WARM_UP = 3;

/**
 * Sends `rate` requests a second whether or not earlier ones have been answered, so that a pause shows in
 * every request that meets it. Resolves to `{ p99 }` in microseconds.
 * A request that is shed counts as never answered, so a subject that cannot keep up has a p99 of Infinity.
 */
export async function latencyAt({ name, url, path }, rate, seconds) {
  const pool = new Pool(url);
  const latencies = [];
  async function send(isCounted) {
    const sentAt = performance.now();
    const { statusCode, body } = await pool.request({ method: 'GET', path });
    await body.arrayBuffer();
    const isShed = statusCode === 503;
    if (statusCode !== 200 && !isShed) throw new Error(`${name} answered ${statusCode}`);
    if (isCounted) latencies.push(isShed ? Infinity : performance.now() - sentAt);
  }

  const answers = [];
  const startedAt = performance.now();
  for (let elapsed = 0; elapsed < seconds + WARM_UP; elapsed = (performance.now() - startedAt) / 1000) {
    while (answers.length < elapsed * rate) answers.push(send(elapsed > WARM_UP).catch((error) => error));
    await sleep(1);
  }
  const failure = (await Promise.all(answers)).find(Boolean);
  await pool.close();
  if (failure) throw failure;
  return { p99: latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)] * 1000 };
}
