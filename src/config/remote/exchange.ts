import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { ConnectionOptions } from 'node:tls';

const MAX_ANSWER_SIZE = 32 * 2 ** 20;

export interface ExchangeOptions {
  headers: http.OutgoingHttpHeaders;
  auth: string | undefined;
  tls: ConnectionOptions | undefined;
  /** For the whole exchange. */
  timeout: number;
  signal: AbortSignal;
}

export interface Answer {
  status: number;
  etag: string | undefined;
  text: string;
}

/** One GET on a connection of its own: polls are too far apart to keep one. It follows no redirect. */
export async function get(url: string, { tls, timeout, ...options }: ExchangeOptions): Promise<Answer> {
  const request = (url.startsWith('https:') ? https : http).get(url, { ...tls, ...options, agent: false });
  // An error after the headers also ends the reading of the body, which reports it.
  request.on('error', () => {});
  let isLate = false;
  const timer = setTimeout(() => {
    isLate = true;
    request.destroy(new Error('late'));
  }, timeout);
  try {
    const [response] = (await once(request, 'response')) as [http.IncomingMessage];
    return { status: response.statusCode ?? 0, etag: response.headers.etag, text: await textOf(response) };
  } catch (error) {
    throw isLate ? new Error(`no answer within ${timeout} ms`) : error;
  } finally {
    clearTimeout(timer);
  }
}

async function textOf(response: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_ANSWER_SIZE) throw new Error(`the answer is larger than ${MAX_ANSWER_SIZE >> 20} MB`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
