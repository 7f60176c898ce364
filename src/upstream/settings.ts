// How a service is called. The configuration and the service client both produce these, so this file
// imports nothing. Durations are milliseconds, and `Infinity` is "no limit".

export const MAX_ORIGIN_HEADER_SIZE = 64 * 1024;

export const RULE_NAMES = [
  'round-robin',
  'random',
  'weighted',
  'response-time',
  'best-available',
  'availability',
  'zone-avoidance',
  'sticky',
] as const;

export type RuleName = (typeof RULE_NAMES)[number];

export interface FixedInstance {
  /** Scheme, host and port. */
  url: string;
  zone?: string;
  metadata?: Record<string, string>;
}

export interface RetrySettings {
  /** Further attempts on one instance, and further instances. Attempts multiply, as in Ribbon. */
  sameInstance: number;
  nextInstance: number;
  /** Whether methods other than GET and HEAD are retried, although the origin may have acted on them. */
  allMethods: boolean;
  statuses: readonly number[];
  /** Whether an idempotent request whose connection closed before any answer is sent once more, retryable or not. */
  resend: boolean;
  /** Retries as a percentage of calls, on top of `minPerSecond`. */
  budget: number;
  minPerSecond: number;
  /** The largest body that is kept for another attempt. */
  maxBodySize: number;
  /** The wait before the first retry. Each further one is `factor` times longer, up to `maxBackoff`. */
  backoff?: number;
  maxBackoff?: number;
  factor?: number;
  /** The percentage by which a wait may be longer or shorter, at random. */
  jitter?: number;
  /** No retry starts later than this after the first failure. */
  within?: number;
  /** By default `closed` and `timeout`. A call that could not connect always goes on to another instance. */
  failures?: readonly RetriedFailure[];
}

export const RETRIED_FAILURES = ['connect', 'closed', 'timeout'] as const;

export type RetriedFailure = (typeof RETRIED_FAILURES)[number];

export interface BalancerSettings {
  rule: RuleName;
  /** The caller's own zone, whose instances are preferred. */
  zone?: string;
  /** An instance with this many calls in flight is passed over while another has room. */
  maxActive: number;
}

export interface HealthSettings {
  /** Failures in a row after which an instance is skipped. */
  failures: number;
  /** How long it is skipped at first. That doubles with each further failure, up to `maxBackoff`. */
  backoff: number;
  maxBackoff: number;
  /** When set, each instance is asked for this path, and skipped until it answers 2xx. */
  path?: string;
  interval: number;
  /** For a check's answer, once connected. By default `interval`, but at least 5 s. */
  timeout?: number;
}

export interface BreakerSettings {
  enabled: boolean;
  force: 'open' | 'closed' | 'none';
  /** It opens once `window` holds at least `volume` calls, of which `errorRate` percent failed. */
  volume: number;
  errorRate: number;
  window: number;
  /** Counts this many of the latest calls, in place of those in `window`. */
  lastCalls?: number;
  /** How long it stays open before one call may probe. */
  sleep: number;
  /** For a whole call, retries included, up to the response's headers. */
  timeout: number;
  maxConcurrent: number;
  /** Answers that count as failures. */
  statuses: readonly number[];
}

export interface ServiceSettings {
  /** When set, no other source of instances is asked. */
  instances?: readonly FixedInstance[];
  /** Of routed requests and health checks. Default `http1`. */
  protocol?: 'http1' | 'http2';
  /** To the response's headers, for each attempt. */
  timeout: number;
  connectTimeout: number;
  /** The longest silence within a response's body. Event streams and upgrades are exempt. */
  stallTimeout: number;
  /** For https origins. `ca` is the absolute path of a PEM file. */
  tls: { verify: boolean; ca?: string };
  /** Switches `retry` on. */
  retryable: boolean;
  retry: RetrySettings;
  balancer: BalancerSettings;
  health: HealthSettings;
  breaker: BreakerSettings;
}

export const DEFAULT_SETTINGS: ServiceSettings = {
  timeout: 30_000,
  connectTimeout: 2000,
  stallTimeout: Infinity,
  tls: { verify: true },
  retryable: false,
  retry: {
    sameInstance: 0,
    nextInstance: 1,
    allMethods: false,
    statuses: [],
    resend: true,
    budget: 20,
    minPerSecond: 10,
    maxBodySize: 64 * 1024,
  },
  balancer: { rule: 'round-robin', maxActive: Infinity },
  health: { failures: 3, backoff: 1000, maxBackoff: 10_000, interval: 10_000 },
  breaker: {
    enabled: true,
    force: 'none',
    volume: 20,
    errorRate: 50,
    window: 10_000,
    sleep: 5000,
    timeout: Infinity,
    maxConcurrent: Infinity,
    statuses: [],
  },
};

type Group = 'tls' | 'retry' | 'balancer' | 'health' | 'breaker';

export type SettingsOverrides<Settings extends ServiceSettings = ServiceSettings> = {
  [Key in keyof Settings]?: Key extends Group ? Partial<Settings[Key]> : Settings[Key];
};

/** Lays `own` over `base`, key by key within each group. */
export function inherit<Settings extends ServiceSettings>(
  base: Settings,
  own: SettingsOverrides<Settings>,
): Settings {
  return {
    ...base,
    ...own,
    tls: { ...base.tls, ...own.tls },
    retry: { ...base.retry, ...own.retry },
    balancer: { ...base.balancer, ...own.balancer },
    health: { ...base.health, ...own.health },
    breaker: { ...base.breaker, ...own.breaker },
  };
}
