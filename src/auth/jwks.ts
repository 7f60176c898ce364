import type { JsonWebKey } from 'node:crypto';
import { request } from 'undici';
import { messageOf } from '../runtime/errors.ts';
import type { Logger } from '../runtime/log.ts';
import { jwkKey, type SigningKey } from './signing-keys.ts';

const TIMEOUT = 5_000;
/** The least time between two fetches that tokens cause, and the pause after a failure. */
const COOLDOWN = 5_000;
const MAX_BYTES = 2 ** 20;
const MAX_KEYS = 100;

/** The keys that an issuer publishes. The last ones fetched stay in use for as long as it is away. */
export class Jwks {
  readonly uri: string;
  /** The same array until the keys change. */
  keys: readonly SigningKey[] = [];
  /** Why the latest fetch gave no keys. */
  error: string | undefined;
  readonly #log: Logger;
  readonly #stopping = new AbortController();
  #interval = COOLDOWN;
  #document = '';
  #askedAt = -Infinity;
  #fetching: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(uri: string, log: Logger) {
    this.uri = uri;
    this.#log = log;
  }

  /** Fetches now, and then every `interval` milliseconds. */
  follow(interval: number): void {
    this.#interval = interval;
    void this.#refresh();
  }

  /** For a token that no known key fits. Gives nothing if it is too soon to ask the issuer again. */
  lookAgain(): Promise<void> | undefined {
    if (this.#fetching) return this.#fetching;
    if (performance.now() - this.#askedAt < COOLDOWN) return undefined;
    this.#askedAt = performance.now();
    return this.#refresh();
  }

  stop(): void {
    this.#stopping.abort();
    clearTimeout(this.#timer);
  }

  #refresh(): Promise<void> {
    clearTimeout(this.#timer);
    return (this.#fetching ??= this.#update().finally(() => {
      this.#fetching = undefined;
      if (this.#stopping.signal.aborted) return;
      const pause = this.error ? Math.min(COOLDOWN, this.#interval) : this.#interval;
      this.#timer = setTimeout(() => void this.#refresh(), pause).unref();
    }));
  }

  async #update(): Promise<void> {
    // The query may hold a secret.
    const uri = this.uri.split('?', 1)[0];
    try {
      const document = await download(this.uri, this.#stopping.signal);
      if (document !== this.#document) this.keys = parseKeySet(document);
      this.#document = document;
      if (this.keys.length === 0) throw new Error('it holds no RSA or EC signing key');
      if (this.error) this.#log.info({ uri }, 'The JWKS can be fetched again');
      this.error = undefined;
    } catch (error) {
      const cause = messageOf(error) || 'the connection failed';
      const isNews = cause !== this.error && !this.#stopping.signal.aborted;
      if (isNews) this.#log.warn({ uri, cause, keys: this.keys.length }, 'Cannot fetch the JWKS');
      this.error = cause;
    }
  }
}

async function download(uri: string, stopping: AbortSignal): Promise<string> {
  stopping.throwIfAborted();
  const abort = new AbortController();
  const stop = () => abort.abort(new Error(`no answer within ${TIMEOUT} ms`));
  const timer = setTimeout(stop, TIMEOUT);
  stopping.addEventListener('abort', stop);
  try {
    const headers = { accept: 'application/json' };
    const { statusCode, body } = await request(uri, { signal: abort.signal, headers, reset: true });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new Error(`it is larger than ${MAX_BYTES} bytes`);
      chunks.push(chunk);
    }
    if (statusCode !== 200) throw new Error(`the answer had status ${statusCode}`);
    return new TextDecoder().decode(Buffer.concat(chunks));
  } finally {
    clearTimeout(timer);
    stopping.removeEventListener('abort', stop);
  }
}

function parseKeySet(document: string): SigningKey[] {
  const { keys } = (JSON.parse(document) ?? {}) as { keys?: unknown };
  if (!Array.isArray(keys)) throw new Error('it has no "keys" list');
  if (keys.length > MAX_KEYS) throw new Error(`it has more than ${MAX_KEYS} keys`);
  return (keys as JsonWebKey[]).flatMap((jwk) => jwkKey(jwk) ?? []);
}
