// The part of ACME (RFC 8555) that gets a certificate by the http-01 challenge.
import { createPublicKey, hash, sign } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KeyPair } from '../../gateway/listener/certificate-provider.ts';
import { readAuthorities } from '../../runtime/authorities.ts';
import { backoff } from '../../runtime/backoff.ts';
import { codeOf, messageOf } from '../../runtime/errors.ts';
import { send, type SendOptions } from '../../runtime/http-client.ts';
import type { AcmeSettings } from './keys.ts';
import { createRequest } from './signing.ts';

const CALL_TIMEOUT = 30_000;
const MAX_ANSWER_SIZE = 48 * 1024;
const MAX_BAD_NONCES = 10;
const POLLS = { first: 250, longest: 5000 };

interface Problem {
  type?: string;
  detail?: string;
}

/** An order, an authorization or a challenge. */
interface Resource {
  status: string;
  error?: Problem;
  authorizations?: string[];
  finalize?: string;
  certificate?: string;
  challenges?: (Resource & { type: string; url: string; token: string })[];
}

/** The authority has said no. Unlike a failure to reach it, that counts against its limits. */
export class Refusal extends Error {
  override name = 'Refusal';
  /** The wait that it asked for, in milliseconds. */
  readonly retryAfter: number;

  constructor(message: string, retryAfter = 0) {
    super(message);
    this.retryAfter = retryAfter;
  }
}

interface OrderOptions {
  settings: AcmeSettings;
  /** PEM, on the curve P-256. */
  accountKey: string;
  /** Makes the gateways answer the challenge with this token. */
  publish(token: string, proof: string): Promise<unknown>;
  signal: AbortSignal;
}

/** The conversation for one certificate. */
export class Order {
  readonly #options: OrderOptions;
  /** Its members are in the order that RFC 7638 hashes them in. */
  readonly #jwk: object;
  #ca: Buffer | undefined;
  #directory: Record<string, string | undefined> = {};
  #account: string | undefined;
  #nonce: string | undefined;

  constructor(options: OrderOptions) {
    const { crv, kty, x, y } = createPublicKey(options.accountKey).export({ format: 'jwk' });
    this.#options = options;
    this.#jwk = { crv, kty, x, y };
  }

  async obtain(domain: string): Promise<KeyPair> {
    await this.#signIn();
    const placed = await this.#post(this.#directory.newOrder, {
      identifiers: [{ type: 'dns', value: domain }],
    });
    const { authorizations = [], finalize } = parse<Resource>(placed.text);
    for (const url of authorizations) await this.#authorize(url);
    await this.#waitWhile('pending', placed.location);
    const { key, request } = await createRequest(domain);
    await this.#post(finalize, { csr: request.toString('base64url') });
    const { certificate } = await this.#waitWhile('processing', placed.location);
    return { key, cert: (await this.#post(certificate)).text };
  }

  /** The authority finds the account by its key, or makes one. */
  async #signIn(): Promise<void> {
    const { directory, email, ca } = this.#options.settings;
    this.#ca = await readAuthorities(ca, 'server.tls.acme.ca');
    const { status, text } = await this.#call(directory, {});
    if (status !== 200) throw new Error(`The authority's directory answered with the status ${status}`);
    this.#directory = parse(text);
    const account = { termsOfServiceAgreed: true, contact: email && [`mailto:${email}`] };
    this.#account = (await this.#post(this.#directory.newAccount, account)).location;
  }

  async #authorize(url: string): Promise<void> {
    const { status, challenges = [] } = parse<Resource>((await this.#post(url)).text);
    if (status === 'valid') return;
    const challenge = challenges.find(({ type }) => type === 'http-01');
    if (!challenge) throw new Refusal('The authority offers no http-01 challenge');
    const thumbprint = hash('sha256', JSON.stringify(this.#jwk), 'base64url');
    await this.#options.publish(challenge.token, `${challenge.token}.${thumbprint}`);
    if (challenge.status === 'pending') await this.#post(challenge.url, {});
    await this.#waitWhile('pending', url);
  }

  async #waitWhile(status: string, url: string | undefined): Promise<Resource> {
    for (let polls = 1; ; polls++) {
      const { text, retryAfter } = await this.#post(url);
      const resource = parse<Resource>(text);
      if (resource.status === 'valid' || resource.status === 'ready') return resource;
      if (resource.status !== status && resource.status !== 'processing') {
        const { detail } = resource.error ?? resource.challenges?.find(({ error }) => error)?.error ?? {};
        throw new Refusal(`The authority refused: ${detail ?? `the order is ${resource.status}`}`);
      }
      const wait = Math.max(backoff(polls, POLLS), Math.min(retryAfter, CALL_TIMEOUT));
      await sleep(wait, undefined, { signal: this.#options.signal });
    }
  }

  /** Without a payload, this reads. */
  async #post(url: string | undefined, payload?: object) {
    for (let tries = 1; ; tries++) {
      if (!this.#nonce) await this.#call(this.#directory.newNonce, { method: 'HEAD' });
      const headers = { 'content-type': 'application/jose+json' };
      const answer = await this.#call(url, { method: 'POST', headers, body: this.#signed(url, payload) });
      const { status, text, retryAfter } = answer;
      if (status < 300) return answer;
      const { type, detail = `the status ${status}` } = text.startsWith('{') ? parse<Problem>(text) : {};
      if (type?.endsWith(':badNonce') && tries < MAX_BAD_NONCES) continue;
      if (status >= 500 && retryAfter === 0) throw new Error(`The authority failed: ${detail}`);
      throw new Refusal(`The authority refused: ${detail}`, retryAfter);
    }
  }

  #signed(url: string | undefined, payload: object | undefined): string {
    const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const signer = this.#account ? { kid: this.#account } : { jwk: this.#jwk };
    const head = encode({ alg: 'ES256', nonce: this.#nonce, url, ...signer });
    const body = payload ? encode(payload) : '';
    const key = { key: this.#options.accountKey, dsaEncoding: 'ieee-p1363' } as const;
    const signature = sign('sha256', Buffer.from(`${head}.${body}`), key).toString('base64url');
    return JSON.stringify({ protected: head, payload: body, signature });
  }

  async #call(url: string | undefined, options: SendOptions) {
    if (!String(url).startsWith('https://'))
      throw new Error('The answer is not ACME: an https URL is missing');
    const { signal } = this.#options;
    const response = await send(String(url), {
      ...options,
      tls: { ca: this.#ca },
      timeout: CALL_TIMEOUT,
      signal,
    }).catch((cause: unknown) => {
      // A connection that fails at several addresses has a code and no message.
      const reason = messageOf(cause) || codeOf(cause);
      throw new Error(`The call to the authority at ${new URL(String(url)).origin} failed: ${reason}`, {
        cause,
      });
    });
    const { status, headers } = response;
    this.#nonce = headers['replay-nonce'] as string | undefined;
    const after = headers['retry-after'] ?? '';
    const retryAfter = (/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now()) || 0;
    return { status, location: headers.location, retryAfter, text: await response.text(MAX_ANSWER_SIZE) };
  }
}

function parse<Value>(text: string): Value {
  try {
    return (JSON.parse(text) ?? {}) as Value;
  } catch {
    throw new Error('The answer is not ACME: it is not JSON');
  }
}
