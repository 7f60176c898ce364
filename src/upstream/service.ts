import { isDeepStrictEqual } from 'node:util';
import type { Instance } from '../discovery/instance.ts';
import type { Logger } from '../runtime/log.ts';
import { Balancer } from './balancer.ts';
import { Breaker, fallBack } from './breaker.ts';
import type { Answer, Call } from './call.ts';
import { isFailedAttempt, UnansweredUpload, UpstreamFailure } from './failure.ts';
import { startHealthChecks } from './health-checks.ts';
import type { Member } from './member.ts';
import { Retries, RetryBudget } from './retries.ts';
import type { ServiceSettings } from './settings.ts';

const NOBODY: readonly Member[] = [];
const LOST_BODY = "The request's body is too large to send again";

/** The live state of one service or url route: instances' health, the retry budget and the breaker. */
export class Service {
  readonly name: string;
  readonly breaker: Breaker;
  /** Since this state was made. */
  calls = 0;
  readonly #instancesFor: (settings: ServiceSettings) => readonly Instance[];
  readonly #log: Logger | undefined;
  readonly #balancer = new Balancer();
  readonly #budget = new RetryBudget();
  #settings: ServiceSettings;
  #stopChecks: (() => void) | undefined;

  constructor(
    name: string,
    settings: ServiceSettings,
    instancesFor: (settings: ServiceSettings) => readonly Instance[],
    log?: Logger,
  ) {
    this.name = name;
    this.#settings = settings;
    this.#instancesFor = instancesFor;
    this.#log = log;
    this.breaker = new Breaker(name, settings.breaker, (state) =>
      log?.[state === 'open' ? 'warn' : 'info']({ service: name }, `The breaker of ${name} is ${state}`),
    );
    this.#restartChecks();
  }

  get settings(): ServiceSettings {
    return this.#settings;
  }

  /** The instances that are UP now. */
  members(): readonly Member[] {
    this.#balancer.update(this.#instancesFor(this.#settings), this.#settings.balancer);
    return this.#balancer.members;
  }

  /** Calls that are waiting for this origin's answer, even if it is no longer an instance. */
  callsTo(origin: string): number {
    return this.#balancer.callsTo(origin);
  }

  configure(settings: ServiceSettings): void {
    if (settings === this.#settings) return;
    const checked = ({ health, tls, connectTimeout }: ServiceSettings) => [health, tls, connectTimeout];
    const sameChecks = isDeepStrictEqual(checked(settings), checked(this.#settings));
    this.#settings = settings;
    this.breaker.configure(settings.breaker);
    if (!sameChecks) this.#restartChecks();
  }

  call<Response extends Answer>(call: Call<Response>): Promise<Response> {
    this.calls++;
    // No origin is at fault, so the breaker stays closed for the first instance that registers.
    if (this.members().length === 0) return withoutInstance(this.name, call);
    return this.breaker.run(call, () => this.#attempts(call));
  }

  close(): void {
    this.#stopChecks?.();
    this.breaker.close();
  }

  async #attempts<Response extends Answer>(call: Call<Response>): Promise<Response> {
    const settings = call.retry ? { ...this.#settings, retry: call.retry } : this.#settings;
    let member = this.#balancer.choose(call, NOBODY) as Member;
    let retries: Retries | undefined;
    const next = (failure?: UpstreamFailure) =>
      (retries ??= new Retries(call, settings, this.#balancer, this.#budget)).next(member, failure);
    // An answer with one of `retry.statuses`, which stands unless a later attempt gets one too.
    let held: { response: Response; instance: Instance } | undefined;
    this.#budget.earn(settings.retry);
    for (;;) {
      const pause = retries?.pause();
      if (pause) await pause;
      const startedAt = performance.now();
      let response: Response;
      member.active++;
      try {
        if (pause && call.cancellation.reason) throw call.cancellation.reason;
        // An upload that outgrew its limit during the wait can no longer be sent whole.
        if (pause && call.canReplay?.() === false) throw new UnansweredUpload('closed', LOST_BODY);
        response = await call.attempt(member.instance);
      } catch (error) {
        member.active--;
        if (!isFailedAttempt(error)) {
          if (held) call.discard(held.response);
          throw error;
        }
        call.mayHaveArrived ||= error.sent;
        // When `breaker.timeout` ends a later attempt, the earlier ones had used up its time.
        const hadLessTime = retries !== undefined && error === call.cancellation.reason;
        if (error.blame === 'origin' && !hadLessTime) this.#failed(member, error);
        const another = next(error);
        if (another) {
          member = another;
          continue;
        }
        if (!held) throw error;
        call.answeredBy?.(held.instance);
        return held.response;
      }
      member.active--;
      if (held) call.discard(held.response);
      call.mayHaveArrived = true;
      member.answered(performance.now() - startedAt);
      this.#balancer.noteHealth(member);
      const another = settings.retry.statuses.includes(response.status) ? next() : undefined;
      if (!another) return response;
      held = { response, instance: member.instance };
      member = another;
    }
  }

  #failed(member: Member, { kind }: UpstreamFailure): void {
    const wasTroubled = member.isTroubled;
    member.failed(this.#settings.health, performance.now());
    this.#balancer.noteHealth(member);
    if (wasTroubled || !member.isTroubled) return;
    this.#log?.warn(
      { service: this.name, instance: member.origin, kind },
      'Skipping an instance that keeps failing',
    );
  }

  #restartChecks(): void {
    this.#stopChecks?.();
    this.#stopChecks = undefined;
    const changed = (member: Member) => {
      this.#balancer.noteHealth(member);
      const message = member.failedCheck
        ? 'An instance failed its health check'
        : 'An instance is healthy again';
      this.#log?.[member.failedCheck ? 'warn' : 'info'](
        { service: this.name, instance: member.origin },
        message,
      );
    };
    if (this.#settings.health.path !== undefined) {
      this.#stopChecks = startHealthChecks({ members: () => this.members(), changed }, this.#settings);
      return;
    }
    for (const member of this.#balancer.members) {
      member.failedCheck = false;
      this.#balancer.noteHealth(member);
    }
  }
}

export async function withoutInstance<Response extends Answer>(
  name: string,
  call: Call<Response>,
): Promise<Response> {
  return fallBack(call, new UpstreamFailure('no-instance', `No instance of ${name} is up`));
}
