import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { registration } from '../../discovery/registration.js';

const CONNECTIONS = 32;
const APPS = 500;
const DIRTY = 1_700_000_000_000;
const HEADERS = { accept: 'application/json', 'accept-encoding': 'gzip', 'content-type': 'application/json' };

/** Plays `size` instances against a registry on loopback. An answer that is not 2xx throws. */
export class Fleet {
  #pool;
  #leaseInfo;
  #turn = 0;

  constructor(registryUrl, size, durationInSecs = 3600) {
    this.#pool = new Pool(new URL(registryUrl).origin, { connections: CONNECTIONS });
    this.#leaseInfo = { renewalIntervalInSecs: 30, durationInSecs };
    this.size = size;
  }

  /** Resolves to the size of the answer's body. */
  async call(method, path, json) {
    const request = { method, path: `/eureka/${path}`, headers: HEADERS, body: json && JSON.stringify(json) };
    const { statusCode, body } = await this.#pool.request(request);
    const { byteLength } = await body.arrayBuffer();
    if (statusCode >= 300) throw new Error(`${method} ${path} got ${statusCode}`);
    return byteLength;
  }

  /** The record is about the size of a Spring Boot service's. */
  register(number, fields) {
    const page = `http://127.0.0.1:9001/${number}/actuator`;
    const document = registration({
      app: appOf(number),
      instanceId: `host-${number}`,
      leaseInfo: this.#leaseInfo,
      lastDirtyTimestamp: DIRTY,
      metadata: { zone: 'zone-a', 'management.port': '9001' },
      vipAddress: appOf(number),
      homePageUrl: page,
      statusPageUrl: `${page}/info`,
      healthCheckUrl: `${page}/health`,
      ...fields,
    });
    return this.call('POST', `apps/${document.instance.app}`, document);
  }

  cancel(number) {
    return this.call('DELETE', pathOf(number));
  }

  /** Each call is the next instance's. */
  heartbeat() {
    return this.call('PUT', `${pathOf(this.#turn++ % this.size)}?status=UP&lastDirtyTimestamp=${DIRTY}`);
  }

  async registerAll() {
    let next = 0;
    await flatOut(() => next < this.size && this.register(next++));
  }

  /** Resolves to how many were answered. */
  async heartbeatFlatOut(seconds) {
    const [first, end] = [this.#turn, performance.now() + seconds * 1000];
    await flatOut(() => performance.now() < end && this.heartbeat());
    return this.#turn - first;
  }

  close() {
    return this.#pool.destroy();
  }
}

/** Calls `action` so many times a second, and catches up after a delay. */
export async function atRate(perSecond, seconds, action) {
  const start = performance.now();
  for (let done = 0; done < perSecond * seconds; await sleep(10)) {
    const due = Math.min((performance.now() - start) / 1000, seconds) * perSecond;
    await flatOut(() => done < due && action(done++));
  }
}

/** Keeps every connection busy until `next` gives no promise. */
async function flatOut(next) {
  const work = async () => {
    for (let pending = next(); pending; pending = next()) await pending;
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, work));
}

const appOf = (number) => `APP-${number % APPS}`;
const pathOf = (number) => `apps/${appOf(number)}/host-${number}`;
