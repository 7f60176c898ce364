import { hash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { Redis, type Result } from 'ioredis';
import { messageOf } from '../../runtime/errors.ts';
import type { Logger } from '../../runtime/log.ts';
import type { ComponentHealth } from '../actuator/health.ts';
import type { Rate } from './counter.ts';
import type { Grant, SharedCounters } from './shared-counters.ts';

const PROBE_INTERVAL = 1000;
const PROBE_RATE: Rate = { limit: 1, per: PROBE_INTERVAL };
const FORMAT = 'v1';

/** Counter's arithmetic, on Redis's clock. A burst of 0 means fixed windows. */
const COUNT_SCRIPT = `
local limit, per, burst, amount = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local time = redis.call('time')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local stored = redis.call('hmget', KEYS[1], 'used', 'since')
local used, since = tonumber(stored[1]) or 0, math.min(tonumber(stored[2]) or now, now)
if burst > 0 then
  used, since = math.max(0, math.min(used, burst) - (now - since) * limit / per), now
elseif now - since >= per or used == 0 then
  used, since = 0, now
end
if ARGV[5] == 'take' then
  amount = math.max(0, math.min(amount, math.floor((burst > 0 and burst or limit) - used)))
end
used = math.max(0, used + amount)
local life = burst > 0 and used * per / limit or since + per - now
redis.call('hset', KEYS[1], 'used', used, 'since', since)
redis.call('pexpire', KEYS[1], math.min(math.ceil(life) + 1, 1e12))
return { amount, tostring(used), now - since }
`;

declare module 'ioredis' {
  interface RedisCommander<Context> {
    countTokens(key: string, ...args: (string | number)[]): Result<[number, string, number], Context>;
  }
}

export interface RedisSettings {
  url: string;
  prefix: string;
  timeout: number;
}

/** The connection to Redis, and the counters in it. It emits `change` when it fails and when it recovers. */
export class RedisLink extends EventEmitter<{ change: [] }> implements SharedCounters {
  /** True from the start, so that the first requests wait for the connection and are counted with the rest. */
  isUp = true;
  readonly settings: RedisSettings;
  readonly #client: Redis;
  readonly #log: Logger;
  readonly #probes: NodeJS.Timeout;
  #error: string | undefined;
  #isClosed = false;

  constructor(settings: RedisSettings, log: Logger) {
    super();
    const { url, timeout } = settings;
    this.settings = settings;
    this.#log = log;
    this.#client = new Redis(url, {
      commandTimeout: timeout,
      keepAlive: 10_000,
      disconnectTimeout: 0,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      retryStrategy: (attempt) => Math.min(attempt * 100, PROBE_INTERVAL),
      scripts: { countTokens: { lua: COUNT_SCRIPT, numberOfKeys: 1 } },
    });
    this.#client.on('error', (error) => this.fail(error));
    this.#client.on('close', () => this.fail('The connection closed'));
    this.#client.on('ready', () => this.#probe());
    this.#probes = setInterval(() => this.#probe(), PROBE_INTERVAL).unref();
  }

  take(key: string, rate: Rate, wanted: number): Promise<Grant> {
    return this.#count(key, rate, wanted, 'take');
  }

  add(key: string, rate: Rate, amount: number): Promise<Grant> {
    return this.#count(key, rate, amount, 'add');
  }

  /** A key's name in Redis. It is hashed, since keys hold addresses, user names and header values. */
  nameOf(key: string): string {
    return `${this.settings.prefix}:limit:${FORMAT}:${hash('sha256', key, 'base64url').slice(0, 22)}`;
  }

  /** Another connection, whose commands wait out an outage. */
  patientClient(): Redis {
    return this.#client.duplicate({
      commandTimeout: undefined,
      maxRetriesPerRequest: null,
      autoResendUnfulfilledCommands: true,
    });
  }

  health(): ComponentHealth {
    const { host } = new URL(this.settings.url);
    return { status: this.isUp ? 'UP' : 'DEGRADED', details: { redis: host, error: this.#error } };
  }

  /** Stops the sharing until a probe succeeds. */
  fail(error: unknown): void {
    if (!this.isUp || this.#isClosed) return;
    // Redis may quote the command that it refused.
    const { password } = this.#client.options;
    this.#error = password ? messageOf(error).replaceAll(password, '***') : messageOf(error);
    this.isUp = false;
    this.#log.warn(this.health().details ?? {}, 'Redis failed, so this gateway counts its rate limits alone');
    this.emit('change');
  }

  close(): void {
    this.#isClosed = true;
    this.isUp = false;
    clearInterval(this.#probes);
    this.#client.disconnect();
  }

  /** Counts for real, as a Redis that is full or read-only still answers a ping. */
  #probe(): void {
    this.take('probe', PROBE_RATE, 0).then(
      () => this.#recover(),
      // The connection may have died in silence, or lead to a server that has become a replica.
      () => !this.#isClosed && this.#client.status === 'ready' && this.#client.disconnect(true),
    );
  }

  #recover(): void {
    if (this.isUp || this.#isClosed) return;
    this.isUp = true;
    this.#error = undefined;
    this.#log.info({}, 'Redis is back, and rate limits are shared again');
    this.emit('change');
  }

  async #count(
    key: string,
    { limit, per, burst = 0 }: Rate,
    amount: number,
    mode: 'take' | 'add',
  ): Promise<Grant> {
    try {
      const [granted, used, age] = await this.#client.countTokens(
        this.nameOf(key),
        limit,
        per,
        burst,
        amount,
        mode,
      );
      return { granted, used: Number(used), age };
    } catch (error) {
      this.fail(error);
      throw error;
    }
  }
}
