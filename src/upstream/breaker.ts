import CircuitBreaker from 'opossum';
import { Deadline } from '../runtime/deadline.ts';
import { codeOf } from '../runtime/errors.ts';
import { adjustCount, type Counter } from '../runtime/internals/opossum.ts';
import type { Answer, Call } from './call.ts';
import { isFailedAttempt, UpstreamFailure } from './failure.ts';
import { LastCalls } from './last-calls.ts';
import { unresolvedFailure } from './own-trouble.ts';
import type { BreakerSettings } from './settings.ts';

export type BreakerState = 'closed' | 'open' | 'half-open';

type Work = () => Promise<Answer>;
type Circuit = CircuitBreaker<[Call<Answer>, Work], Answer>;

/** An answer that counts as a failure. It reaches the caller all the same, unless a fallback replaces it. */
class FailingAnswer extends UpstreamFailure {
  readonly answer: Answer;

  constructor(answer: Answer) {
    super('status', `The origin answered ${answer.status}`);
    this.answer = answer;
  }
}

/**
 * Hystrix's rules on an opossum circuit, which keeps the state, the rolling counts and the sleep
 * timer, and calls the fallbacks.
 */
export class Breaker {
  /** An operator's order, which outranks the settings' `force` and outlasts reloads. */
  forced: 'open' | 'closed' | undefined;
  active = 0;
  readonly #name: string;
  readonly #onChange: (state: BreakerState) => void;
  #settings: BreakerSettings;
  #circuit: Circuit;
  #probeStartedAt = 0;
  #lastCalls: LastCalls | undefined;

  constructor(name: string, settings: BreakerSettings, onChange: (state: BreakerState) => void) {
    this.#name = name;
    this.#settings = settings;
    this.#onChange = onChange;
    this.#circuit = this.#createCircuit();
  }

  get settings(): BreakerSettings {
    return this.#settings;
  }

  get force(): BreakerSettings['force'] {
    return this.forced ?? (this.#settings.enabled ? this.#settings.force : 'closed');
  }

  get state(): BreakerState {
    if (this.force !== 'none') return this.force;
    if (this.#circuit.halfOpen) return 'half-open';
    return this.#circuit.opened ? 'open' : 'closed';
  }

  /** Counts over the rolling window. */
  get stats(): CircuitBreaker.Stats {
    return this.#circuit.stats;
  }

  /** The rolling window's buckets, newest first, each with its calls' latencies. */
  get buckets(): readonly CircuitBreaker.Bucket[] {
    return this.#circuit.status.window;
  }

  configure(settings: BreakerSettings): void {
    const { window, sleep, lastCalls } = this.#settings;
    this.#settings = settings;
    if (settings.window === window && settings.sleep === sleep && settings.lastCalls === lastCalls) return;
    const wasOpen = !this.#circuit.closed;
    this.#replaceCircuit(settings.window === window ? this.stats : undefined);
    if (wasOpen) this.#circuit.open();
  }

  run<Response extends Answer>(call: Call<Response>, work: () => Promise<Response>): Promise<Response> {
    const { force } = this;
    if (force === 'open') return this.#refuse(call, 'rejects', this.#isOpen());
    if (this.active >= this.#settings.maxConcurrent) {
      const failure = new UpstreamFailure('overloaded', `${this.#name} has too many calls in flight`);
      return this.#refuse(call, 'semaphoreRejections', failure);
    }
    if (!this.#circuit.closed) this.#reconsider(force);
    const result = this.#circuit.fire(call, work) as Promise<Response>;
    return this.#settings.statuses.length > 0 ? result.catch(passThrough<Response>) : result;
  }

  close(): void {
    this.#circuit.shutdown();
  }

  #createCircuit(stats?: CircuitBreaker.Stats): Circuit {
    const { lastCalls } = this.#settings;
    this.#lastCalls = lastCalls ? new LastCalls(lastCalls) : undefined;
    const options = {
      name: this.#name,
      timeout: false as const,
      resetTimeout: this.#settings.sleep,
      rollingCountTimeout: this.#settings.window,
      // opossum's own test counts refused and unfinished calls as good ones, so `#failed` decides instead.
      errorThresholdPercentage: Infinity,
      errorFilter: (error: unknown) => !isFailedAttempt(error),
      // With these on, each failure sorts every latency in the window.
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
      stats,
    };
    const circuit: Circuit = new CircuitBreaker((call, work) => this.#guard(call, work), options);
    circuit.fallback((call: Call<Answer>, _work: Work, error: Error) => {
      if (error instanceof FailingAnswer && call.fallback) return replace(call, error);
      return fallBack(call, codeOf(error) === 'EOPENBREAKER' ? this.#isOpen() : (error as UpstreamFailure));
    });
    circuit.on('failure', (error) => this.#failed(error as UpstreamFailure));
    circuit.on('success', (result) => {
      // opossum counts a filtered error as a success, but a caller who left says nothing about the origin.
      if (result instanceof Error) this.#count('successes', -1);
      // As in Resilience4j, the call that fills the window decides, even if it went well.
      else if (this.#lastCalls) this.#judge(false);
    });
    circuit.on('open', () => this.#onChange('open'));
    circuit.on('close', () => this.#recovered());
    return circuit;
  }

  #replaceCircuit(stats?: CircuitBreaker.Stats): void {
    this.#circuit.shutdown();
    this.#circuit = this.#createCircuit(stats);
  }

  async #guard(call: Call<Answer>, work: Work): Promise<Answer> {
    const circuit = this.#circuit;
    const { timeout, statuses } = this.#settings;
    const isProbe = circuit.halfOpen;
    if (isProbe) this.#probeStartedAt = performance.now();
    const deadline =
      timeout === Infinity ? undefined : new Deadline({ onDeadline: () => expire(call, timeout) });
    deadline?.start(timeout);
    this.active++;
    try {
      const answer = await work();
      if (statuses.includes(answer.status)) throw new FailingAnswer(answer);
      if (isProbe && !circuit.isShutdown) circuit.close();
      return answer;
    } catch (error) {
      // A probe that proved nothing leaves it open, with another probe after the next sleep.
      if (isProbe && circuit.halfOpen) circuit.open();
      throw error;
    } finally {
      this.active--;
      deadline?.stop();
    }
  }

  #reconsider(force: BreakerSettings['force']): void {
    const circuit = this.#circuit;
    const isProbing = circuit.halfOpen && !circuit.pendingClose;
    if (force === 'closed') circuit.close();
    // One endless probe, such as a slow upload, must not keep it from recovering.
    else if (isProbing && performance.now() - this.#probeStartedAt > this.#settings.sleep) circuit.open();
  }

  #failed({ kind, blame }: UpstreamFailure): void {
    // opossum must take any trouble for a failure to call the fallback, but only the origin's counts.
    if (blame === 'gateway' || blame === 'nobody') return this.#count('failures', -1);
    if (kind === 'timeout') this.#count('timeouts', 1);
    this.#judge(true);
  }

  #judge(hasFailed: boolean): void {
    if (this.force === 'closed' || !this.#circuit.closed) return;
    this.#lastCalls?.add(hasFailed);
    const { calls, failures } = this.#lastCalls ?? this.#inWindow();
    const { volume, errorRate, lastCalls = Infinity } = this.#settings;
    const isEnough = failures > 0 && calls >= Math.min(volume, lastCalls);
    if (isEnough && Math.floor((failures / calls) * 100) >= errorRate) this.#circuit.open();
  }

  #inWindow() {
    const { successes, failures } = this.stats;
    return { calls: successes + failures, failures };
  }

  /** Starts counting afresh, or the failures that opened it would open it again. */
  #recovered(): void {
    this.#replaceCircuit();
    this.#onChange('closed');
  }

  async #refuse<Response extends Answer>(
    call: Call<Response>,
    counter: 'rejects' | 'semaphoreRejections',
    failure: UpstreamFailure,
  ): Promise<Response> {
    this.#count(counter, 1);
    if (call.fallback) this.#count('fallbacks', 1);
    return fallBack(call, failure);
  }

  #count(counter: Counter, change: number): void {
    adjustCount(this.#circuit, counter, change);
  }

  #isOpen(): UpstreamFailure {
    return new UpstreamFailure('breaker-open', `The breaker of ${this.#name} is open`);
  }
}

export function fallBack<Response extends Answer>(call: Call<Response>, failure: UpstreamFailure) {
  if (!call.fallback) throw failure;
  return call.fallback(failure);
}

/** The origin's answer is kept until the fallback has one to put in its place. */
async function replace(call: Call<Answer>, { answer, message }: FailingAnswer): Promise<Answer> {
  try {
    const replacement = await fallBack(call, new UpstreamFailure('status', message));
    call.discard(answer);
    return replacement;
  } catch (error) {
    if (isFailedAttempt(error)) return answer;
    call.discard(answer);
    throw error;
  }
}

function passThrough<Response extends Answer>(error: unknown): Response {
  if (error instanceof FailingAnswer) return error.answer as Response;
  throw error;
}

function expire(call: Call<Answer>, timeout: number): void {
  if (call.isResolving?.()) return call.cancellation.cancel(unresolvedFailure());
  call.cancellation.cancel(
    call.isUploading?.()
      ? new UpstreamFailure('slow-caller', `The request's body did not arrive within ${timeout} ms`)
      : new UpstreamFailure('timeout', `The call did not end within ${timeout} ms`),
  );
}
