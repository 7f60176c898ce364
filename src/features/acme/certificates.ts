import { join } from 'node:path';
import type { KeyPair } from '../../gateway/listener/certificate-provider.ts';
import { counter, gauge, type Metric, type Sample } from '../../gateway/observe/prometheus.ts';
import type { DataFolderAccess, FeatureHost } from '../../gateway/plugins/feature.ts';
import { messageOf } from '../../runtime/errors.ts';
import type { ComponentHealth } from '../../runtime/health.ts';
import { Listeners } from '../../runtime/listeners.ts';
import { Order } from './client.ts';
import type { AcmeSettings } from './keys.ts';
import { type Authorities, type Authority, readAcmeFile, writeAcmeFile } from './file.ts';
import { createKey, createStandIn } from './signing.ts';
import { inspect, ORDER_TIMEOUT, Renewal } from './renewal.ts';

/** A check of a certificate that is not due only reads the clock. */
const CHECK_INTERVAL = 1000;
const DAY = 86_400_000;

/** The certificates of `server.tls.acme`. It runs in the primary, once for all workers. */
export class Certificates {
  readonly changes = new Listeners<readonly KeyPair[]>();
  readonly #host: FeatureHost;
  readonly #stopping = new AbortController();
  #settings: AcmeSettings | undefined;
  #file = '';
  #stored: Authorities = {};
  #saving: Promise<unknown> = Promise.resolve();
  #saveProblem: string | undefined;
  #renewals: Renewal[] = [];
  #standIn: KeyPair | undefined;
  #checking: Promise<void> | undefined;

  constructor(host: FeatureHost) {
    this.#host = host;
  }

  /** The stand-in comes last, so it serves only the names that have nothing better. */
  get current(): readonly KeyPair[] {
    const issued = this.#renewals.flatMap((renewal) => renewal.issued ?? []);
    const isWhole = issued.length === this.#renewals.length;
    return [...issued, ...(this.#standIn && !isWhole ? [this.#standIn] : [])];
  }

  async configure(settings: AcmeSettings | undefined, data: DataFolderAccess | undefined): Promise<void> {
    if (!settings || !data) return;
    if (!this.#file) {
      const file = join(data.path, 'acme.json');
      this.#stored = await readAcmeFile(file);
      this.#file = file;
      await data.keep(() => this.#save());
    }
    const { directory } = settings;
    const authority = (this.#stored[directory] ??= { accountKey: createKey(), certificates: {} });
    const earlier = directory === this.#settings?.directory ? this.#renewals : [];
    const renewals = [...new Set(settings.domains)].map(
      (domain) => earlier.find((one) => one.domain === domain) ?? this.#renewal(domain, directory, authority),
    );
    const waiting = renewals.filter(({ issued }) => !issued).map(({ domain }) => domain);
    this.#standIn = waiting.length > 0 ? await createStandIn(waiting) : undefined;
    this.#settings = settings;
    this.#renewals = renewals;
    this.changes.emit(this.current);
  }

  start(): void {
    const check = () => (this.#checking ??= this.#check().finally(() => (this.#checking = undefined)));
    this.#host.setTimeout(check, 0);
    this.#host.setInterval(check, CHECK_INTERVAL);
  }

  proofOf(token: string): Promise<string | undefined> {
    return this.#host.store.get<string>(`proof ${token}`);
  }

  health(): ComponentHealth {
    const domains = this.#renewals.map(({ domain, issued, problem }) => ({
      domain,
      expiresAt: issued && new Date(issued.expiresAt).toISOString(),
      daysLeft: issued && Math.floor((issued.expiresAt - Date.now()) / DAY),
      problem: problem ?? (issued ? undefined : 'It has no certificate yet'),
    }));
    const isWell = !this.#saveProblem && domains.every(({ problem }) => !problem);
    return { status: isWell ? 'UP' : 'DEGRADED', details: { domains, problem: this.#saveProblem } };
  }

  metrics(): Metric[] {
    const each = (valueOf: (renewal: Renewal) => number) =>
      this.#renewals.map((renewal): Sample => [valueOf(renewal), { domain: renewal.domain }]);
    const daysLeft = ({ issued }: Renewal) => (issued ? (issued.expiresAt - Date.now()) / DAY : 0);
    return [
      gauge(
        'acme_certificate_days_left',
        'Days until a certificate expires, or 0 without one, by domain.',
        each(daysLeft),
      ),
      counter(
        'acme_failures',
        'Orders of a certificate that failed, by domain.',
        each(({ failures }) => failures),
      ),
    ];
  }

  /** An order under way is given up, and its lock freed for another gateway. */
  async close(): Promise<void> {
    this.#stopping.abort();
    await this.#checking;
  }

  async #check(): Promise<void> {
    for (const renewal of this.#renewals) if (!this.#stopping.signal.aborted) await renewal.check();
    if (this.#saveProblem) await this.#trySave();
  }

  #renewal(domain: string, directory: string, authority: Authority): Renewal {
    const { store, log } = this.#host;
    const stopping = this.#stopping.signal;
    return new Renewal(domain, inspect(authority.certificates[domain], domain), {
      store,
      id: `${directory} ${domain}`,
      order: async () => {
        // The account's key is kept before the authority hears of it.
        await this.#trySave();
        return new Order({
          settings: { ...(this.#settings as AcmeSettings), directory },
          accountKey: authority.accountKey,
          publish: (token, proof) => store.set(`proof ${token}`, proof, { ttl: ORDER_TIMEOUT }),
          signal: AbortSignal.any([stopping, timeLimit(ORDER_TIMEOUT)]),
        }).obtain(domain);
      },
      onIssued: async (pair) => {
        authority.certificates[domain] = pair;
        await this.#trySave();
        this.changes.emit(this.current);
      },
      stopping,
      log,
    });
  }

  /** In turn, so that an older state never lands on a newer one. */
  #save(): Promise<void> {
    const saved = this.#saving.then(() => writeAcmeFile(this.#file, this.#stored));
    this.#saving = saved.catch(() => {});
    return saved;
  }

  async #trySave(): Promise<void> {
    this.#saveProblem = await this.#save().then(
      () => undefined,
      (error: unknown) => `The certificates cannot be stored: ${messageOf(error)}`,
    );
  }
}

/** Node.js 20 may collect an `AbortSignal.timeout` that only `AbortSignal.any` refers to. */
function timeLimit(milliseconds: number): AbortSignal {
  const limit = new AbortController();
  setTimeout(() => limit.abort(new Error('The order took too long')), milliseconds).unref();
  return limit.signal;
}
