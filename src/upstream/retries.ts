import { backoff } from '../runtime/backoff.ts';
import { startTimer } from '../runtime/wait.ts';
import type { Balancer } from './balancer.ts';
import { type Answer, type Call, isIdempotent } from './call.ts';
import type { UpstreamFailure } from './failure.ts';
import type { Member } from './member.ts';
import type { RetrySettings, ServiceSettings } from './settings.ts';

/** A refusal is instant, but each connect timeout or hanging lookup keeps the caller waiting. */
const MAX_UNREACHABLE = 10;
const MAX_CONNECT_TIMEOUTS = 3;
/** How many seconds of `minPerSecond`, and how many calls' worth of `budget`, can be saved up. */
const SAVED_SECONDS = 10;
const SAVED_CALLS = 1000;
const LONGEST_BACKOFF = 60_000;

/** Keeps retries to a share of the calls, so that a struggling service is not buried under them. */
export class RetryBudget {
  #balance = Infinity;
  #updatedAt = 0;

  earn({ budget }: RetrySettings): void {
    this.#balance += budget / 100;
  }

  spend({ budget, minPerSecond }: RetrySettings): boolean {
    const now = performance.now();
    const most = minPerSecond * SAVED_SECONDS + (budget / 100) * SAVED_CALLS;
    this.#balance = Math.min(this.#balance + ((now - this.#updatedAt) / 1000) * minPerSecond, most);
    this.#updatedAt = now;
    if (this.#balance < 1) return false;
    this.#balance--;
    return true;
  }
}

/** Decides, after each failed attempt of one call, whether there is another and where it goes. */
export class Retries {
  readonly #call: Call<Answer>;
  readonly #settings: ServiceSettings;
  readonly #balancer: Balancer;
  readonly #budget: RetryBudget;
  readonly #unreachable: Member[] = [];
  readonly #tried: Member[] = [];
  #connectTimeouts = 0;
  #onThisInstance = 0;
  #moves = 0;
  #retries = 0;
  #delay = 0;
  readonly #firstFailedAt = performance.now();

  constructor(call: Call<Answer>, settings: ServiceSettings, balancer: Balancer, budget: RetryBudget) {
    this.#call = call;
    this.#settings = settings;
    this.#balancer = balancer;
    this.#budget = budget;
  }

  /** Without `failure`, the member answered with one of `retry.statuses`. */
  next(member: Member, failure?: UpstreamFailure): Member | undefined {
    const call = this.#call;
    if (call.cancellation.reason) return undefined;
    const { failures } = this.#settings.retry;
    if (failure && !failure.sent) {
      const mayRepeat =
        failure.blame === 'origin' && failures?.includes('connect') && call.canReplay?.() !== false;
      return this.#afterUnreachable(member, failure) ?? (mayRepeat ? this.#byPolicy(member) : undefined);
    }
    this.#tried.push(member);
    if (call.canReplay?.() === false) return undefined;
    // An origin can close an idle connection just as it is reused, which says nothing about the request.
    const mayResend =
      this.#settings.retry.resend &&
      failure?.kind === 'closed' &&
      isIdempotent(call.method) &&
      this.#tried.length === 1;
    const isWanted =
      !failure || (failures?.includes(failure.kind === 'timeout' ? 'timeout' : 'closed') ?? true);
    return (isWanted ? this.#byPolicy(member) : undefined) ?? (mayResend ? this.#another() : undefined);
  }

  /** Waits out the backoff of the attempt that `next` gave, if it has one. A cancellation ends the wait. */
  pause(): Promise<void> | undefined {
    const delay = this.#delay;
    if (delay === 0) return undefined;
    this.#delay = 0;
    return new Promise((resolve) => {
      const timer = startTimer(delay, resolve);
      this.#call.cancellation.onCancel = () => resolve(clearTimeout(timer));
    });
  }

  /** Nothing was sent, so any method can go elsewhere, and that costs the service nothing. */
  #afterUnreachable(member: Member, { kind }: UpstreamFailure): Member | undefined {
    this.#unreachable.push(member);
    if (kind === 'connect-timeout' || this.#call.isResolving?.()) this.#connectTimeouts++;
    if (this.#unreachable.length >= MAX_UNREACHABLE || this.#connectTimeouts >= MAX_CONNECT_TIMEOUTS)
      return undefined;
    return this.#another();
  }

  #byPolicy(member: Member): Member | undefined {
    const { method, retryable = this.#settings.retryable } = this.#call;
    const { retry } = this.#settings;
    if (!retryable || !(retry.allMethods || method === 'GET' || method === 'HEAD')) return undefined;
    const stays = this.#onThisInstance < retry.sameInstance;
    if (!stays && this.#moves >= retry.nextInstance) return undefined;
    const delay = delayOf(++this.#retries, retry);
    const isLate = performance.now() + delay - this.#firstFailedAt > (retry.within ?? Infinity);
    if (isLate || !this.#budget.spend(retry)) return undefined;
    this.#delay = delay;
    if (stays) {
      this.#onThisInstance++;
      return member;
    }
    this.#onThisInstance = 0;
    this.#moves++;
    return this.#another() ?? (retry.failures?.includes('connect') ? member : undefined);
  }

  /** One that has not had this call, or failing that one that at least took the connection. */
  #another(): Member | undefined {
    return (
      this.#balancer.choose(this.#call, [...this.#unreachable, ...this.#tried]) ??
      this.#balancer.choose(this.#call, this.#unreachable)
    );
  }
}

function delayOf(count: number, settings: RetrySettings): number {
  const { backoff: first = 0, maxBackoff: longest = LONGEST_BACKOFF, factor, jitter = 0 } = settings;
  return backoff(count, { first, longest, factor }) * (1 + ((Math.random() * 2 - 1) * jitter) / 100);
}
