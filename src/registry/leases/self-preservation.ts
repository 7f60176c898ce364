import type { Logger } from '../../runtime/log.ts';
import type { SelfPreservationSettings } from '../settings.ts';
import type { Lease } from './lease.ts';
import type { Registry } from './registry.ts';

/** Fewer silent instances than this are crashes, whatever share of a small fleet they make up. */
const MIN_SILENT = 5;
/** Without `maxDuration`, protection lasts this many lease durations: 15 minutes for the usual 90 s. */
const LEASE_DURATIONS = 10;

export interface SelfPreservationState {
  enabled: boolean;
  active: boolean;
  /** Epoch milliseconds, while it is active. */
  since?: number;
  endsAt?: number;
  /** The sum of each lease's own rate. */
  expectedRenewalsPerMinute: number;
  /** The same sum for the leases whose heartbeats arrive. */
  renewalsPerMinute: number;
  threshold: number;
  /** Expired leases that are being kept. */
  held: number;
}

interface Survey {
  expected: number;
  heard: number;
  silent: Lease[];
  expired: Lease[];
}

/** When many instances fall silent together, the network is the likelier cause, so their leases are kept. */
export class SelfPreservation {
  readonly #registry: Registry;
  readonly #log: Logger;
  readonly #enabled: boolean;
  readonly #threshold: number;
  readonly #maxDuration: number | undefined;
  #episode: { since: number; length: number; deadline: number } | undefined;

  constructor(registry: Registry, log: Logger, settings: SelfPreservationSettings = {}) {
    this.#registry = registry;
    this.#log = log;
    this.#enabled = settings.enabled ?? true;
    this.#threshold = settings.threshold ?? 0.85;
    this.#maxDuration = settings.maxDuration;
  }

  /** Starts or ends protection as the leases demand, and gives the expired ones that it does not protect. */
  evictable(): Lease[] {
    const { expected, heard, silent, expired } = this.#survey();
    const isPartition = this.#enabled && silent.length >= MIN_SILENT && heard < expected * this.#threshold;
    if (!isPartition) this.#finish('heartbeats are back');
    else if (!this.#episode) this.#begin(expired.filter((lease) => !lease.inDoubt));
    else if (this.#registry.clock.monotonic() >= this.#episode.deadline) this.end('its time is up');
    return this.#episode ? expired.filter((lease) => lease.inDoubt) : expired;
  }

  /** Gives up the instances that are silent now. False when protection was not active. */
  end(reason: string): boolean {
    if (!this.#episode) return false;
    for (const lease of this.#survey().silent) lease.inDoubt = true;
    this.#finish(reason);
    return true;
  }

  state(): SelfPreservationState {
    const { expected, heard, expired } = this.#survey();
    const episode = this.#episode;
    return {
      enabled: this.#enabled,
      active: episode !== undefined,
      ...(episode && { since: episode.since, endsAt: episode.since + episode.length }),
      expectedRenewalsPerMinute: Math.round(expected),
      renewalsPerMinute: Math.round(heard),
      threshold: this.#threshold,
      held: episode ? expired.length : 0,
    };
  }

  #survey(): Survey {
    const now = this.#registry.clock.monotonic();
    const survey: Survey = { expected: 0, heard: 0, silent: [], expired: [] };
    for (const lease of this.#registry.leases.values()) {
      if (lease.isExpiredAt(now)) survey.expired.push(lease);
      if (lease.inDoubt) continue;
      survey.expected += lease.rate;
      if (lease.isSilentAt(now)) survey.silent.push(lease);
      else survey.heard += lease.rate;
    }
    return survey;
  }

  #begin([firstExpired]: Lease[]): void {
    if (!firstExpired) return;
    const { clock } = this.#registry;
    const length = this.#maxDuration ?? firstExpired.duration * LEASE_DURATIONS;
    this.#episode = { since: clock.now(), length, deadline: clock.monotonic() + length };
    this.#log.warn(this.state(), 'Self-preservation began: many instances fell silent, and are kept for now');
  }

  #finish(reason: string): void {
    if (this.#episode) this.#log.info({ reason }, 'Self-preservation ended');
    this.#episode = undefined;
  }
}
