import { readdir } from 'node:fs/promises';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request, serve } from '../../support/http.js';
import { until } from '../../support/wait.js';

export const statesOf = ({ nodes }) => nodes.map(({ state }) => state);
export const releasesOf = ({ nodes }) => nodes.map(({ release }) => release);

/** Between a client's requests. Without it, the load takes a whole core from the rollout that it watches. */
const PAUSE = 10;

/** Four clients send GET and POST requests through the gateway. `stop` resolves to what came back. */
export function startLoad(t, url) {
  const agent = new Agent({ keepAlive: true });
  const seen = { texts: new Set(), addresses: new Set(), failures: [] };
  let isOn = true;
  const clients = [undefined, undefined, 'a body', 'a body'].map(async (body) => {
    while (isOn) {
      const { status, text } = await request(`${url}/site/`, { agent, body }).catch((error) => ({
        text: error.message,
      }));
      if (status !== 200) seen.failures.push(`${status} ${text}`);
      else text.split(' ').forEach((word, index) => (index ? seen.addresses : seen.texts).add(word));
      await sleep(PAUSE);
    }
  });
  async function stop() {
    isOn = false;
    await Promise.all(clients);
    agent.destroy();
    return seen;
  }
  t.teardown(stop);
  return { seen, stop };
}

/** The addresses of the nodes that answer a few requests through the gateway. */
export async function rotationOf({ url }) {
  const addresses = new Set();
  for (let count = 0; count < 8; count++) {
    const { status, text } = await request(`${url}/site/`);
    addresses.add(status === 200 ? text.split(' ')[1] : status);
  }
  return [...addresses].sort();
}

/** An origin that answers only when `open` is called, with the `location` that leads to it from `/held`. */
export async function heldOrigin(t) {
  const held = [];
  let isOpen = false;
  const { url } = await serve(t, (_, response) => (isOpen ? response.end('late') : held.push(response)));
  return {
    held,
    location: `location /held { proxy_pass ${url}; }`,
    open() {
      isOpen = true;
      for (const response of held) response.end('late');
    },
  };
}

/** Starts a deploy, and holds it at the probe of its first node until `resume` is called. */
export async function deployHalfway(t, cluster, text, more = '') {
  const gate = await heldOrigin(t);
  await cluster.import(cluster.site(text, { more: `${gate.location} ${more}` }));
  const { id } = await cluster.call('POST', '/groups/web/deploy', { probe: { path: '/held' } });
  await until(() => gate.held.length > 0);
  return { id, resume: gate.open };
}

export async function register({ registryUrl }, app, { port, host = '127.0.0.1', metadata, secure = false }) {
  const id = `${host}:${port}`;
  const instance = {
    instanceId: id,
    app,
    hostName: host,
    ipAddr: '127.0.0.1',
    [secure ? 'securePort' : 'port']: { $: port, '@enabled': 'true' },
    dataCenterInfo: { name: 'MyOwn' },
    metadata,
  };
  const { status, text } = await request(`${registryUrl}apps/${app}`, { json: { instance } });
  if (status !== 204) throw new Error(text);
  return () => request(`${registryUrl}apps/${app}/${id}`, { method: 'DELETE' });
}

export async function liveFile({ data }, name) {
  const [installed] = await readdir(join(data, 'releases'));
  return join(data, 'releases', installed, 'files', name);
}
