import type { Dispatcher } from 'undici';
import type { Action, AgentStatus, LogPage, LogQuery, Outcome, ReleaseId } from './api.ts';
import type { Claim, Verdict } from './enrolment.ts';
import type { Identity } from './identity.ts';
import { pinnedDispatcher } from './pinned.ts';
import { encodeRelease, type Release } from './release.ts';

export interface AgentClientOptions extends Pick<Claim, 'name' | 'fingerprint' | 'origin'> {
  /** The manager's. */
  identity: Identity;
}

/** Calls one agent. A method throws only if the agent cannot be reached, or refuses the request. */
export class AgentClient {
  readonly #dispatcher: Dispatcher;
  readonly #origin: string;

  constructor({ identity, fingerprint, origin }: AgentClientOptions) {
    this.#dispatcher = pinnedDispatcher(identity, fingerprint);
    this.#origin = origin;
  }

  /** Give the claim that was judged. Only a revocation by an operator goes without one. */
  async tell(verdict: Verdict, claim?: Claim): Promise<void> {
    await this.#call('verdict', { verdict, claim });
  }

  status(): Promise<AgentStatus> {
    return this.#call('status');
  }

  /** Writes the release beside the live one, and tests it. */
  stage(release: Release): Promise<Outcome> {
    return this.#call('stage', encodeRelease(release));
  }

  /** Serves a staged release, or restores the one before. Safe to repeat. */
  apply(id: ReleaseId): Promise<Outcome> {
    return this.#call('apply', id);
  }

  /** Back to no release: the agent's own nginx stops, and an adopted one gets its own files again. */
  withdraw(): Promise<Outcome> {
    return this.#call('withdraw', {});
  }

  act(action: Action): Promise<Outcome> {
    return this.#call('act', { action });
  }

  logs(query: LogQuery): Promise<LogPage> {
    return this.#call('logs', query);
  }

  /** Ends the calls in flight too. */
  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }

  async #call<T>(path: string, body?: object): Promise<T> {
    const response = await this.#dispatcher.request({
      origin: this.#origin,
      path: `/v1/${path}`,
      method: body ? 'POST' : 'GET',
      headers: { 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });
    const answer = await response.body.json();
    if (response.statusCode !== 200) throw new Error((answer as Error).message);
    return answer as T;
  }
}
