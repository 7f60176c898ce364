// A gateway with its nginx manager, and real agents with real nginx nodes. Node N has the address
// 127.0.0.(N+1), so all can listen on one port.
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { openAdminTokens } from '../../src/auth/admin-tokens.ts';
import { spareFolderOf } from '../../src/nginx/agent/layout.ts';
import { titleOf } from '../../src/nginx/agent/processes.ts';
import { startAgent } from '../../src/nginx/agent/start.ts';
import { spawnCli } from './cli.js';
import { tempFolder } from './files.js';
import { memoryLog, startGateway } from './gateway.js';
import { freePort, request } from './http.js';
import { until } from './wait.js';

const ROUTES = {
  nginx: { path: '/nginx/**', serviceId: 'nginx-manager', timeout: '5m' },
  site: { path: '/site/**', serviceId: 'cluster-web' },
};

/**
 * Starts a gateway, and `nodes` agents in the group `web`, which it serves at `/site/**`.
 * `config` adds to routes.yml. With `spawn`, the gateway is a process that can be killed, and runs from
 * the built file `main` if that is given.
 */
export async function startCluster(t, { nodes = 0, ...options } = {}) {
  const cluster = new Cluster(t, await startManager(t, options), await freePort());
  for (let count = 0; count < nodes; count++) await cluster.addNode();
  return cluster;
}

/** Resolves to `{ url, registryUrl, token, api }`, with `gateway`, or else `kill` and `start`. */
export async function startManager(t, { config, spawn = false, main, ...options } = {}) {
  const routes = { ...config, routes: { ...ROUTES, ...config?.routes } };
  const manager = await (spawn ? spawnGateway(t, routes, main) : embedGateway(t, routes, options));
  manager.token = manager.adminTokens.issue('admin', { name: 'ada' });
  /** Calls the admin API. Resolves as `request` does. */
  manager.api = (method, path, json, headers) =>
    request(`${manager.url}/nginx${path}`, {
      method,
      json,
      headers: { authorization: `Bearer ${manager.token}`, ...headers },
    });
  return manager;
}

async function embedGateway(t, routes, options) {
  const gateway = await startGateway(t, routes, options);
  const { url, registryUrl, adminTokens } = gateway;
  return { gateway, url, registryUrl, adminTokens };
}

async function spawnGateway(t, routes, main) {
  const config = JSON.stringify({ server: { address: '127.0.0.1' }, ...routes });
  const cwd = await tempFolder(t, { 'routes.yml': config });
  const [port, registryPort] = [await freePort(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  let cli;
  async function start() {
    cli = spawnCli(t, ['start', '--port', `${port}`, '--registry-port', `${registryPort}`], { cwd, main });
    await until(() => cli.child.exitCode !== null || request(`${url}/actuator/health`));
    if (cli.child.exitCode !== null) throw new Error(`The gateway ended:\n${cli.stderr}`);
  }
  await start();
  const adminTokens = await openAdminTokens(join(cwd, '.gatewright'));
  return {
    url,
    registryUrl: `http://127.0.0.1:${registryPort}/eureka/`,
    adminTokens,
    start,
    kill: () => kill(cli),
  };
}

class Cluster {
  nodes = [];
  #t;

  constructor(t, manager, port) {
    this.#t = t;
    /** Replace it to go on through another manager. */
    this.manager = manager;
    /** Free for the nodes' nginx. */
    this.port = port;
  }

  api(...args) {
    return this.manager.api(...args);
  }

  /** Resolves to the answer's JSON, and throws on a refusal. */
  async call(method, path, json) {
    const answer = await this.api(method, path, json);
    if (answer.status >= 300) throw new Error(`${method} ${path} gave ${answer.status}: ${answer.text}`);
    return answer.text ? answer.json : undefined;
  }

  /** Starts an agent, and waits until it has joined. With `spawn` it is a process. `group` may be null. */
  async addNode({ group = 'web', ...options } = {}) {
    const { token } = await this.call('POST', group ? `/groups/${group}/join-tokens` : '/join-tokens');
    const node = await this.newNode({ token, ...options });
    await node.start();
    return node;
  }

  /** A node whose agent has not been started. */
  async newNode(options) {
    const number = this.nodes.length + 1;
    const data = await tempFolder(this.#t);
    const node = new Node(this.#t, this, {
      name: `web-${number}`,
      address: `127.0.0.${number + 1}`,
      data,
      ...options,
    });
    this.nodes.push(node);
    return node;
  }

  /** Files that answer `<text> <address>`. `more` is on line 4 of site.conf, and `http` in that block. */
  site(text, { more = '', http = '', port = this.port } = {}) {
    return {
      'nginx.conf': `events {}\nhttp {\n  access_log logs/access.log;\n  include site.conf;\n${http}\n}\n`,
      'site.conf': `server {\n  listen \${gatewright_address}:${port};\n  location / { return 200 "${text} $server_addr"; }\n  ${more}\n}\n`,
    };
  }

  import(files, group = 'web') {
    const list = Object.entries(files).map(([path, content]) => ({ path, content }));
    return this.call('PUT', `/groups/${group}/draft/tree`, { files: list });
  }

  /** Imports the files and deploys them. Resolves to the finished rollout. */
  async deploy(files, options) {
    await this.import(files);
    return this.run('/groups/web/deploy', options);
  }

  /** Starts a rollout, and resolves to it once it has finished. */
  async run(path, json) {
    return this.finished(await this.call('POST', path, json));
  }

  finished({ id }) {
    return this.rolloutWhen({ id }, ({ finishedAt }) => finishedAt);
  }

  rolloutWhen({ id }, check) {
    return until(
      async () => {
        const rollout = await this.call('GET', `/rollouts/${id}`);
        return check(rollout) && rollout;
      },
      { interval: 50 },
    );
  }

  status(group = 'web') {
    return this.call('GET', `/groups/${group}/status`);
  }

  /** What each node's nginx says, asked directly: its `text`, or null if it does not answer. */
  served() {
    return Promise.all(this.nodes.map((node) => node.says()));
  }

  /** A request to the group through the gateway. */
  visit(path = '/', options) {
    return request(`${this.manager.url}/site${path}`, options);
  }
}

class Node {
  #t;
  #cluster;
  #options;
  #agent;
  #cli;

  constructor(t, cluster, options) {
    this.#t = t;
    this.#cluster = cluster;
    this.#options = options;
    this.name = options.name;
    this.address = options.address;
    this.data = options.data;
    t.teardown(async () => {
      await this.stopAgent();
      await this.stopNginx();
      await rm(spareFolderOf(this.data), { recursive: true, force: true });
    });
  }

  /** Starts its agent, for the first time or again. Rejects if the manager refuses it. */
  async start(changes) {
    const { spawn, ...options } = Object.assign(this.#options, changes);
    const registry = this.#cluster.manager.registryUrl;
    if (!spawn) {
      this.#agent = await startAgent({ registry, log: memoryLog(), ...options });
      return this.#agent.joined;
    }
    const { token, name, address, data, main } = options;
    const flags = Object.entries({ registry, token, name, address, data });
    const args = ['agent', ...flags.flatMap(([key, value]) => [`--${key}`, value])];
    const cli = (this.#cli = spawnCli(this.#t, args, { main }));
    await until(() => cli.stdout.includes('has joined') || cli.child.exitCode !== null);
    if (cli.child.exitCode !== null) throw new Error(cli.stderr);
  }

  /** nginx goes on. An agent that is a process gets SIGKILL. */
  async stopAgent() {
    await this.#agent?.close();
    if (this.#cli) await kill(this.#cli);
  }

  async pid() {
    const pid = Number(await readFile(join(this.data, 'nginx/nginx.pid'), 'utf8').catch(() => ''));
    return pid && (await titleOf(pid)).startsWith('nginx') ? pid : undefined;
  }

  /** Behind its agent's back. */
  async stopNginx() {
    const pid = await this.pid();
    if (!pid) return;
    process.kill(pid, 'SIGTERM');
    await until(async () => !(await titleOf(pid)));
  }

  says(port = this.#cluster.port) {
    return request(`http://${this.address}:${port}/`).then(
      ({ text }) => text.split(' ')[0],
      () => null,
    );
  }
}

async function kill({ child, exited }) {
  child.kill('SIGKILL');
  await exited;
}
