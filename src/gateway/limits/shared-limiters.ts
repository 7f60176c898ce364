import Bottleneck from 'bottleneck';
import type { Redis } from 'ioredis';
import type { RedisLink } from './redis-link.ts';

/** How long an unused limiter's keys stay in Redis. */
const KEY_LIFE = 300_000;

/** Makes limiters whose state is in Redis. They connect when the first is made. */
export class SharedLimiters {
  readonly link: RedisLink;
  #connection: Bottleneck.IORedisConnection | undefined;

  constructor(link: RedisLink) {
    this.link = link;
  }

  create(key: string, options: Bottleneck.ConstructorOptions): Bottleneck {
    const connection = (this.#connection ??= this.#connect());
    const limiter = new Bottleneck({ ...options, id: this.link.nameOf(key), connection, timeout: KEY_LIFE });
    limiter.on('error', (error) => this.link.fail(error));
    return limiter;
  }

  async close(): Promise<void> {
    await this.#connection?.disconnect(false);
  }

  #connect(): Bottleneck.IORedisConnection {
    const client = this.link.patientClient();
    const connection = new Bottleneck.IORedisConnection({ client, Redis: client.constructor });
    // The link watches the same server, and reports for all.
    connection.on('error', () => {});
    ignoreFailures(client, 'select');
    const { subscriber } = connection as unknown as { subscriber: Redis };
    ignoreFailures(subscriber, 'select', 'subscribe', 'unsubscribe');
    return connection;
  }
}

/** bottleneck, and ioredis when it reconnects, drop these commands' promises. A failure would end the process. */
function ignoreFailures(client: Redis, ...commands: ('select' | 'subscribe' | 'unsubscribe')[]): void {
  for (const command of commands) {
    const send = client[command].bind(client) as (...args: unknown[]) => Promise<unknown>;
    Object.assign(client, { [command]: (...args: unknown[]) => send(...args).catch(() => {}) });
  }
}
