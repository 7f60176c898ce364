import type { RequestContext } from '../../gateway/request/exchange.ts';
import { HttpError } from '../../runtime/http-error.ts';
import type { Counters } from './counters.ts';
import { type Claim, type HeaderStyle, limitHeaders } from './headers.ts';
import type { Check } from './plan.ts';
import type { Queues } from './queues.ts';

export interface LimitState {
  counters: Counters;
  /** There whenever a check may wait. */
  queues: Queues | undefined;
}

/** One request's way through its limits. It stays synchronous until a check has to wait. */
export class Admission {
  readonly #ctx: RequestContext;
  readonly #state: LimitState;
  readonly #style: HeaderStyle;
  readonly #claims: Claim[] = [];
  #admittedAt = 0;

  constructor(ctx: RequestContext, state: LimitState, style: HeaderStyle) {
    this.#ctx = ctx;
    this.#state = state;
    this.#style = style;
  }

  /** Throws or rejects at the first check that refuses. */
  pass(routeId: string, checks: readonly Check[], from = 0): Promise<void> | undefined {
    for (let index = from; index < checks.length; index++) {
      const check = checks[index] as Check;
      const client = check.clientOf(this.#ctx);
      if (client === undefined) continue;
      const pending = this.#apply(check, routeId, client);
      if (pending)
        return pending.then(() => this.pass(routeId, checks, check.isLast ? checks.length : index + 1));
      if (check.isLast) break;
    }
    this.#admittedAt = this.#state.counters.now();
    const headers = limitHeaders(this.#claims, this.#style, this.#admittedAt);
    for (const name in headers) this.#ctx.res.setHeader(name, headers[name] as string);
    return undefined;
  }

  chargeQuotas(): void {
    const { counters } = this.#state;
    // The first millisecond was the token.
    const rest = Math.round(counters.now() - this.#admittedAt) - 1;
    if (rest <= 0) return;
    for (const { check, counter } of this.#claims) {
      if (check.kind === 'quota') counters.charge(counter, check.rate, rest);
    }
  }

  #apply(check: Check, routeId: string, client: string): Promise<void> | undefined {
    const { counters } = this.#state;
    const queues = this.#state.queues as Queues;
    const { res } = this.#ctx;
    const key = routeId + check.id + client;
    if (check.kind === 'throttle') return this.#settle(queues.throttle(res, key, check.settings), check);
    const { rate, waiting } = check;
    const counter = counters.table.get(key);
    const granted = waiting ? queues.take(res, counter, rate, waiting) : counters.take(counter, rate);
    return this.#settle(granted, check, { check, counter, routeId, client, since: 0 });
  }

  #settle(granted: boolean | Promise<boolean>, check: Check, claim?: Claim): Promise<void> | undefined {
    if (typeof granted !== 'boolean') return granted.then((answer) => this.#settle(answer, check, claim));
    if (!granted) throw this.#refuse(check, claim);
    if (claim) {
      claim.since = claim.counter.since;
      this.#claims.push(claim);
    }
    return undefined;
  }

  /** Gives back what the other limits granted, as the request goes nowhere. */
  #refuse({ status = 429 }: Check, spent: Claim | undefined): HttpError {
    const { counters } = this.#state;
    const claims = this.#claims.splice(0);
    for (const { counter, check, since } of claims) counters.giveBack(counter, check.rate, since);
    const now = counters.now();
    const headers = limitHeaders(spent ? [...claims, spent] : claims, this.#style, now);
    const retryIn = spent?.counter.retryIn(spent.check.rate, now) ?? 0;
    headers['Retry-After'] = String(Math.max(1, Math.ceil(retryIn / 1000)));
    return new HttpError(
      status,
      spent ? 'The rate limit is used up' : 'Too many requests are under way',
      headers,
    );
  }
}
