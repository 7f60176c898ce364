import type { Instance } from '../discovery/instance.ts';
import { UpstreamFailure } from './failure.ts';

/** One request to a service, which may take several attempts. */
export interface Call<Response> {
  /** Whether sending it twice is harmless and possible. */
  readonly repeatable: boolean;
  attempt(instance: Instance): Promise<Response>;
}

/** The live state of one service or url origin. It outlasts reloads. */
export class Service {
  readonly id: string;
  #known: readonly Instance[] = [];
  #up: readonly Instance[] = [];
  #turn = 0;

  constructor(id: string) {
    this.id = id;
  }

  async call<Response>(instances: readonly Instance[], call: Call<Response>): Promise<Response> {
    let unreachable: Instance[] = [];
    let resent = false;
    let instance = this.#choose(instances, unreachable);
    if (!instance) throw new UpstreamFailure('no-instance', `No instance of ${this.id} is up`);
    for (;;) {
      try {
        return await call.attempt(instance);
      } catch (error) {
        if (!(error instanceof UpstreamFailure)) throw error;
        if (!error.sent) {
          unreachable = [...unreachable, instance];
          instance = this.#choose(instances, unreachable);
          if (!instance) throw error;
        } else if (error.kind === 'closed' && call.repeatable && !resent) {
          // The origin may have closed an idle connection just as it was reused.
          resent = true;
        } else {
          throw error;
        }
      }
    }
  }

  #choose(instances: readonly Instance[], excluded: readonly Instance[]): Instance | undefined {
    if (instances !== this.#known) {
      this.#known = instances;
      this.#up = instances.filter(({ status }) => status === 'UP');
    }
    const candidates = excluded.length
      ? this.#up.filter((instance) => !excluded.includes(instance))
      : this.#up;
    return candidates[this.#turn++ % candidates.length];
  }
}
