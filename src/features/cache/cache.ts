import { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { isGone } from '../../gateway/listener/response-faults.ts';
import { adoptResponse } from '../../gateway/proxy/origin-response.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import { atMost } from '../../runtime/wait.ts';
import { UpstreamFailure } from '../../upstream/failure.ts';
import { answerFrom } from './answers.ts';
import { type CacheRequest, discard, fetchAndStore, type Fetched, isFailure } from './fetch.ts';
import { type Directives, directivesIn, staleness, useOf } from './freshness.ts';
import { variantOf } from './lookup.ts';
import type { Entry, Store } from './store.ts';

/** How long a request waits for another's call to the origin, before it makes its own. */
const COLLAPSE_TIMEOUT = 5000;
/** The first wait may show only that the answer has variants, and the second is for the right one. */
const MAX_WAITS = 2;
/** For this long after an answer that could serve nobody else, requests for it do not wait for each other. */
const UNSHARED_FOR = 10_000;
const UNSHARED_SIZE = 512 * 1024;

export type Result = 'hit' | 'stale' | 'revalidated' | 'miss' | 'bypass';
/** `status` is the parameters of Cache-Status (RFC 9211). */
export type Report = (ctx: RequestContext, result: Result, status: string) => void;

/** Answers reads from a store, and calls the origin once for all the requests that miss together. */
export class Cache {
  readonly store: Store;
  readonly #report: Report;
  readonly #calls = new Map<string, Promise<void>>();
  readonly #unshared = new LRUCache<string, true>({
    ttl: UNSHARED_FOR,
    maxSize: UNSHARED_SIZE,
    sizeCalculation: (_, key) => key.length + 100,
  });

  constructor(store: Store, report: Report) {
    this.store = store;
    this.#report = report;
  }

  /** A hit makes no promise. */
  serve(request: CacheRequest, waits = 0): Promise<void> | undefined {
    const { ctx, lookup } = request;
    const { upstream } = ctx;
    const asked = directivesIn(upstream.getHeader('cache-control'));
    const entries = this.store.entriesOf(lookup.resource);
    const entry = entries.find((each) => isFor(each, request));
    const use = entry && useOf(entry.freshness, asked, Date.now());
    const isGet = upstream.method === 'GET';
    if (entry && use !== 'validate') {
      this.#answer(ctx, entry, waits > 0 ? 'hit; collapsed' : 'hit');
      if (use === 'renew' && isGet) this.#renew(request, entry);
      return undefined;
    }
    if (asked.has('only-if-cached')) throw new HttpError(504, 'The cache has no answer to this request');
    if (!isGet || asked.has('no-store')) {
      this.#report(ctx, 'bypass', isGet ? 'fwd=request' : 'fwd=method');
      return request.proxy.send(ctx, request.target);
    }

    const key = keyOf(request, entry ?? entries.find((each) => each.lookup.site === lookup.site));
    const call = this.#calls.get(key);
    const mayWait = waits < MAX_WAITS && !this.#unshared.has(key) && !wantsNewest(asked);
    if (call && mayWait) return this.#serveAfter(call, request, waits);
    const reason = entry ? 'stale' : entries.length > 0 ? 'vary-miss' : 'uri-miss';
    const isRefused = entry && staleness(entry.freshness, Date.now()) < 0;
    return this.#forward(request, key, entry, isRefused ? 'request' : reason);
  }

  async #serveAfter(call: Promise<void>, request: CacheRequest, waits: number): Promise<void> {
    let waited = MAX_WAITS;
    await atMost(
      COLLAPSE_TIMEOUT,
      call.then(() => (waited = waits + 1)),
    );
    if (isGone(request.ctx.res)) throw new UpstreamFailure('cancelled', 'The client went away');
    return this.serve(request, waited);
  }

  async #forward(
    request: CacheRequest,
    key: string,
    known: Entry | undefined,
    reason: string,
  ): Promise<void> {
    const { ctx } = request;
    const standIn = () =>
      known && staleness(known.freshness, Date.now()) < known.freshness.staleIfError ? known : undefined;
    let fetched: Fetched;
    try {
      fetched = await this.#fetch(request, key, known);
    } catch (error) {
      const entry = error instanceof UpstreamFailure && error.kind !== 'cancelled' ? standIn() : undefined;
      if (entry) return this.#answer(ctx, entry, `fwd=${reason}; detail=stale-if-error`);
      this.#report(ctx, 'miss', `fwd=${reason}`);
      throw error;
    }
    if ('renewed' in fetched) {
      answerFrom(ctx, fetched.renewed);
      return this.#report(ctx, 'revalidated', `fwd=${reason}; fwd-status=304`);
    }
    const { response, isStoring } = fetched;
    const status = `fwd=${reason}; fwd-status=${response.status}`;
    const entry = isFailure(ctx, response) ? standIn() : undefined;
    if (entry) {
      discard(response);
      return this.#answer(ctx, entry, `${status}; detail=stale-if-error`);
    }
    adoptResponse(ctx, response);
    return this.#report(ctx, 'miss', isStoring ? `${status}; stored` : status);
  }

  /** The client has its answer, so whatever goes wrong here leaves the entry as it is. */
  #renew(request: CacheRequest, entry: Entry): void {
    const key = keyOf(request, entry);
    if (this.#calls.has(key)) return;
    let body: Readable | undefined;
    let isSettled = false;
    const onSettled = () => {
      isSettled = true;
      body?.destroy();
    };
    this.#fetch({ ...request, ctx: detached(request.ctx) }, key, entry, onSettled).then(
      (fetched) => {
        if (!('response' in fetched && fetched.response.body instanceof Readable)) return;
        if (isSettled) discard(fetched.response);
        else body = fetched.response.body.resume();
      },
      () => {},
    );
  }

  #fetch(
    request: CacheRequest,
    key: string,
    known: Entry | undefined,
    onSettled?: () => void,
  ): Promise<Fetched> {
    const { upstream, res } = request.ctx;
    // The answer to such a request is seldom the whole resource.
    const isPartial =
      !known && ['if-none-match', 'if-modified-since', 'range'].some((name) => upstream.getHeader(name));
    let wake: (() => void) | undefined;
    if (!isPartial && !this.#calls.has(key)) this.#calls.set(key, new Promise((resolve) => (wake = resolve)));
    return fetchAndStore(request, this.store, known, (stored) => {
      onSettled?.();
      if (!wake) return;
      if (stored && staleness(stored.freshness, Date.now()) < 0) this.#unshared.delete(key);
      else if (!isGone(res)) this.#unshared.set(key, true);
      this.#calls.delete(key);
      wake();
    });
  }

  #answer(ctx: RequestContext, entry: Entry, status: string): void {
    const stale = staleness(entry.freshness, Date.now());
    answerFrom(ctx, entry);
    this.#report(ctx, stale < 0 ? 'hit' : 'stale', `${status}; ttl=${Math.floor(-stale)}`);
  }
}

/**
 * `public` lifts the rule on credentials only. The headers that the gateway added count even then: an origin
 * that varies by Cookie or Authorization never saw those, and was told the user in their place.
 */
function isFor({ lookup: own, freshness, vary, variant }: Entry, { ctx, lookup }: CacheRequest): boolean {
  if (lookup.isPersonal && !freshness.isPublic) return false;
  return own.site === lookup.site && own.added === lookup.added && variant === variantOf(ctx, vary);
}

/** Equal for the requests that one answer is likely to serve. `sample` shows what the answers vary by. */
function keyOf({ ctx, lookup }: CacheRequest, sample: Entry | undefined): string {
  const caller = `${lookup.isPersonal && !sample?.freshness.isPublic}${lookup.added}`;
  return `${lookup.resource}\0${lookup.site}\0${caller}\0${variantOf(ctx, sample?.vary ?? [])}`;
}

function wantsNewest(asked: Directives): boolean {
  return asked.has('no-cache') || asked.get('max-age') === '0';
}

/** For a call in the background, whose instance, attempts and fallback are not those of the client's answer. */
function detached(ctx: RequestContext): RequestContext {
  const exchange = Object.create(ctx.exchange) as RequestContext['exchange'];
  return Object.assign(Object.create(ctx) as RequestContext, { exchange });
}
