import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Answer, isEventStream } from '../../compare/answer.ts';
import { differencesOf } from '../../compare/differences.ts';
import { exampleOf, type SentRequest } from '../../compare/example.ts';
import { Groups } from '../../compare/groups.ts';
import { Ignored } from '../../compare/ignored.ts';
import { isSecret, Masker } from '../../compare/masking.ts';
import { SAFE_METHODS } from '../../compare/replay.ts';
import { joinQuery } from '../../gateway/http/url-target.ts';
import { upgradeOf } from '../../gateway/listener/upgrade.ts';
import type { FeatureHost } from '../../gateway/plugins/feature.ts';
import { outgoingBody } from '../../gateway/request/bodies.ts';
import type { RequestContext } from '../../gateway/request/exchange.ts';
import { startTimer } from '../../runtime/wait.ts';
import { noCounts, type Result, type RouteFindings } from './findings.ts';
import type { MirrorSettings } from './keys.ts';
import { tap } from './tap.ts';
import { COPY_HEADER, MirrorTarget, readWithin } from './target.ts';

/** Copies are dropped at this share of the wait at which the gateway sheds its clients' requests. */
const SHARE_OF_OVERLOAD = 0.25;

export interface MirrorMetrics {
  result(route: string, result: Result): void;
  difference(route: string, kind: string): void;
}

/** One route's mirror. Nothing that it does is awaited by the client's request, or can fail it. */
export class Mirror {
  readonly #route: string;
  readonly #settings: MirrorSettings;
  readonly #metrics: MirrorMetrics;
  readonly #target: MirrorTarget;
  readonly #methods: string[];
  readonly #ignored: Ignored;
  #found = nothingFound();
  #inFlight = 0;
  /** Grows by `percent` with each request, and a copy costs 100. So the share is even and exact. */
  #credit = 0;

  constructor(route: string, settings: MirrorSettings, host: FeatureHost, metrics: MirrorMetrics) {
    this.#route = route;
    this.#settings = settings;
    this.#metrics = metrics;
    this.#target = new MirrorTarget(settings, host, route);
    this.#methods = [...SAFE_METHODS, ...settings.methods];
    this.#ignored = new Ignored(settings.ignore);
  }

  findings(): RouteFindings {
    return { route: this.#route, ...this.#found, groups: this.#found.groups.list() };
  }

  clear(): void {
    this.#found = nothingFound();
  }

  close(): void {
    this.#target.close();
  }

  /** Makes the call to the origin, and a copy if this request's turn has come. */
  around(ctx: RequestContext, call: () => Promise<void> | undefined): Promise<void> | undefined {
    if (!this.#takes(ctx)) return call();
    const body = outgoingBody(ctx);
    const { timeout, maxBodySize, compare } = this.#settings;
    const limit = new AbortController();
    const { signal } = limit;
    const copied = body instanceof Promise ? body.catch(() => undefined) : tap(body, maxBodySize, signal);
    const request = requestOf(ctx);
    const answered = Promise.resolve(call());
    const original = compare
      ? answered.then(() => originalAnswer(ctx, maxBodySize, signal)).catch(() => undefined)
      : undefined;
    const timer = startTimer(timeout, () => limit.abort(new Error(`no answer within ${timeout} ms`))).unref();
    this.#inFlight++;
    void this.#copy(ctx, request, copied, original, signal)
      .catch((): Result => 'failed')
      .then((result) => {
        clearTimeout(timer);
        // Lets go of a body that is still being copied.
        if (result !== 'same' && result !== 'different') limit.abort(result);
        this.#inFlight--;
        this.#count(result);
      });
    return answered;
  }

  #takes({ upstream, req }: RequestContext): boolean {
    if (!this.#methods.includes(upstream.method) || upgradeOf(req) || req.headers[COPY_HEADER]) return false;
    if ((this.#credit += this.#settings.percent) < 100) return false;
    this.#credit -= 100;
    if (!this.#target.isOpen && this.#inFlight < this.#settings.maxConcurrent) return true;
    this.#count('dropped');
    return false;
  }

  async #copy(
    ctx: RequestContext,
    request: SentRequest,
    copied: Promise<Buffer | undefined>,
    original: Promise<Answer | undefined> | undefined,
    signal: AbortSignal,
  ): Promise<Result> {
    const body = await copied;
    if (!body || body.length > this.#settings.maxBodySize) return 'dropped';
    // The client's own call goes out first, and the wait tells how busy the gateway is.
    const before = performance.now();
    await nextTurn();
    const { overloadTimeout } = ctx.exchange.snapshot.config.server;
    if (performance.now() - before > overloadTimeout * SHARE_OF_OVERLOAD) return 'dropped';

    const sent = { ...request, body: body.length > 0 ? body : undefined };
    const { targets } = ctx.exchange.snapshot;
    const { url, serviceId = '' } = this.#settings;
    const { settings } = url ? targets.url(url, undefined) : targets.service(serviceId);
    const asked = await this.#target.ask(sent, settings.tls, signal);
    if (!asked) return 'dropped';
    const old = asked.answer && (await original);
    if (!old || !asked.answer) return 'sent';
    // Clients would never see these.
    for (const name of ctx.route?.droppedHeaders ?? []) {
      delete old.headers[name];
      delete asked.answer.headers[name];
    }
    return this.#compare(sent, asked.base, old, asked.answer);
  }

  #compare(request: SentRequest, base: string, old: Answer, fresh: Answer): Result {
    const differences = differencesOf(old, fresh, this.#ignored);
    if (differences.length === 0) return 'same';
    const secrets = Object.entries(request.headers).flatMap(([name, value]) => (isSecret(name) ? value : []));
    const masker = new Masker(secrets);
    for (const difference of differences) {
      const example = () => exampleOf(difference, request, base, masker);
      this.#found.groups.add(this.#route, { ...difference, cause: masker.text(difference.cause) }, example);
    }
    for (const kind of new Set(differences.map((each) => each.kind)))
      this.#metrics.difference(this.#route, kind);
    return 'different';
  }

  #count(result: Result): void {
    this.#found.counts[result]++;
    this.#metrics.result(this.#route, result);
  }
}

function nothingFound() {
  return { since: Date.now(), counts: noCounts(), groups: new Groups() };
}

function requestOf({ upstream }: RequestContext): SentRequest {
  const headers = Object.entries(upstream.headerList.toMap())
    .filter(([name]) => name !== 'content-length' && name !== 'transfer-encoding')
    .map(([name, value = []]) => [name, [value].flat().join(name === 'cookie' ? '; ' : ', ')] as const);
  const target = joinQuery(upstream.path || '/', upstream.search);
  return { method: upstream.method, target, headers: Object.fromEntries(headers) };
}

/** The origin's answer as it came, before any post filter. It must be called before the body's first read. */
async function originalAnswer(
  ctx: RequestContext,
  maxSize: number,
  signal: AbortSignal,
): Promise<Answer | undefined> {
  const { exchange, upstream, status } = ctx;
  if (!exchange.originHeaders || exchange.fallbackCause) return undefined;
  const headers = exchange.originHeaders.toMap() as Answer['headers'];
  const hasNoBody = isEventStream(headers) || upstream.method === 'HEAD';
  const bytes = await tap(hasNoBody ? null : ctx.body, maxSize, signal);
  const host = exchange.instance && new URL(exchange.instance.origin).host;
  return bytes && readWithin(upstream.method, { status, headers, host, body: Readable.from(bytes) }, maxSize);
}
