// A gateway with its nginx manager, and agents with real nginx nodes, each of any build.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { spareFolderOf } from '../../../src/nginx/agent/layout.ts';
import { killNginx } from '../../nginx/agent/support.js';
import { tempFolder } from '../../support/files.js';
import { freePort, request } from '../../support/http.js';
import { makeCertificate } from '../../support/tls.js';
import { until } from '../../support/wait.js';
import { bearer, installation, runUntil } from './builds.js';
import { without } from './compare.js';

export const ROUTES = {
  nginx: { path: '/nginx/**', serviceId: 'nginx-manager', timeout: '5m' },
  site: { path: '/site/**', serviceId: 'cluster-web' },
};

/** Starts a manager of `build`, with the `nginx:` section if there is one. */
export async function startFleet(t, build, nginx) {
  const site = await installation(t, { routes: ROUTES, nginx });
  const token = await site.run(build, ['token', '--role', 'admin', '--name', 'ada']);
  const fleet = new Fleet(t, site, token, [await freePort(), await freePort()]);
  await fleet.start(build);
  return fleet;
}

class Fleet {
  #t;
  #token;
  #gateway;
  #nodeCount = 0;

  constructor(t, site, token, [port, tlsPort]) {
    this.#t = t;
    this.#token = token;
    Object.assign(this, { site, port, tlsPort });
  }

  /** Stops the manager, if it runs, and starts one of `build`. Throws its log if it cannot open its state. */
  async start(build) {
    await this.stop();
    this.#gateway = await this.site.start(build);
    this.build = build;
    if ((await this.api('GET', '/groups')).status === 200) return;
    await this.stop();
    throw new Error(this.#gateway.stdout);
  }

  async stop() {
    await this.#gateway?.stop();
  }

  api(method, path, options) {
    return this.site.request(`/nginx${path}`, { method, headers: bearer(this.#token), ...options });
  }

  /** Resolves to the answer's JSON, or else its bytes as text. Throws on a refusal. */
  async call(method, path, json) {
    const answer = await this.api(method, path, { json });
    if (answer.status >= 300) throw new Error(`${method} ${path} gave ${answer.status}: ${answer.text}`);
    return answer.headers['content-type']?.includes('json') ? answer.json : answer.body.toString('latin1');
  }

  /** Runs `gatewright nginx …`, by default of the manager's own build. */
  command(args, build = this.build) {
    const env = { GATEWRIGHT_URL: this.site.url, GATEWRIGHT_TOKEN: this.#token };
    return this.site.run(build, ['nginx', ...args], { env });
  }

  /** An nginx.conf that answers `text`, also over TLS with the certificate `shop`. */
  config(text) {
    return `events {}
      http {
        access_log logs/access.log;
        server {
          listen \${gatewright_address}:${this.port};
          listen \${gatewright_address}:${this.tlsPort} ssl;
          ssl_certificate certificates/shop.crt;
          ssl_certificate_key certificates/shop.key;
          return 200 "${text}";
        }
      }\n`;
  }

  /** Deploys `config(text)` with a new certificate. Resolves to what a node then serves. */
  async deploy(text) {
    const { cert, key } = await makeCertificate(this.#t);
    await this.call('PUT', '/groups/web/draft/tree', {
      files: [{ path: 'nginx.conf', content: this.config(text) }],
    });
    await this.call('PUT', '/groups/web/certificates/shop', { certificate: cert, key });
    await this.rollOut('/groups/web/deploy', { message: `Say ${text}` });
    return { text, fingerprint: new X509Certificate(cert).fingerprint256 };
  }

  /** Starts a rollout, and throws unless it succeeds. */
  async rollOut(path, json) {
    const { id } = await this.call('POST', path, json);
    const rollout = await until(async () => {
      const latest = await this.call('GET', `/rollouts/${id}`);
      return latest.finishedAt && latest;
    });
    if (rollout.state !== 'succeeded') throw new Error(`${path} failed: ${JSON.stringify(rollout)}`);
    return rollout;
  }

  async joinToken() {
    return (await this.call('POST', '/groups/web/join-tokens')).token;
  }

  /** Starts an agent of `build`, and waits until it has joined the group `web`. */
  async addNode(build, { token, flags = [] } = {}) {
    const node = new Node(this.#t, this, ++this.#nodeCount, await tempFolder(this.#t));
    await node.start(build, '--token', token ?? (await this.joinToken()), ...flags);
    return node;
  }

  /** Waits until each node that is not revoked is in service on the group's release. */
  settled() {
    return until(async () => {
      const { release, rollout, nodes } = await this.call('GET', '/groups/web/status');
      const isReady = (node) => node.agent === 'online' && node.inService && node.release === release;
      return rollout.finishedAt && nodes.every((node) => node.agent === 'revoked' || isReady(node));
    });
  }

  /** The answers to these GET calls, by path, without what changes by itself. */
  async read(paths) {
    const answers = await Promise.all(paths.map(async (path) => [path, await this.call('GET', path)]));
    return without(['lastSeenAt', 'os', 'connections'], Object.fromEntries(answers));
  }
}

class Node {
  #t;
  #fleet;
  #agent;

  constructor(t, fleet, number, data) {
    this.#t = t;
    this.#fleet = fleet;
    Object.assign(this, { name: `web-${number}`, address: `127.0.0.${number + 1}`, data });
    t.teardown(async () => {
      await killNginx(join(data, 'nginx/nginx.pid'));
      await rm(spareFolderOf(data), { recursive: true, force: true });
    });
  }

  /** Stops the agent, if it runs, and starts one of `build` on the same folder. nginx goes on. */
  async start(build, ...more) {
    await this.stop();
    const { name, address, data } = this;
    const flags = Object.entries({ registry: this.#fleet.site.registryUrl, name, address, data });
    const args = ['agent', ...flags.flatMap(([flag, value]) => [`--${flag}`, value]), ...more];
    this.#agent = await runUntil(this.#t, build, args, 'has joined');
  }

  async stop() {
    await this.#agent?.stop();
  }

  pid() {
    return readFile(join(this.data, 'nginx/nginx.pid'), 'utf8');
  }

  /** What its nginx serves, asked directly. */
  async serves() {
    const { text } = await request(`http://${this.address}:${this.#fleet.port}/`);
    const socket = connect({ host: this.address, port: this.#fleet.tlsPort, rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    const { fingerprint256 } = socket.getPeerCertificate();
    socket.destroy();
    return { text, fingerprint: fingerprint256 };
  }
}
