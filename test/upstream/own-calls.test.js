import test from 'ava';
import { ConfigClient, EurekaClient, ServiceClient } from '../../src/client.ts';
import { Refresher } from '../../src/config-server/monitor/refresher.ts';
import { followStream } from '../../src/gateway/observe/stream-follower.ts';
import { probeNode } from '../../src/nginx/manager/rollouts/probe.ts';
import { RemoteServer } from '../../src/registry/peers/remote-server.ts';
import { ConnectionPool } from '../../src/runtime/http-client.ts';
import { USER_AGENT } from '../../src/runtime/version.ts';
import { memoryLog } from '../support/gateway.js';
import { echoOrigin } from '../support/http.js';
import { until } from '../support/wait.js';

const peer = (url) => new RemoteServer(url, { pool: new ConnectionPool(), timeout: 60_000, nodeId: 'node' });

/** Each makes a call to `url`, and may fail on the answer. `signal` aborts when the test ends. */
const CALLS = {
  "the service client, which also carries the manager's calls to agents"(url, signal) {
    const client = new ServiceClient({ serviceId: 's', settings: { instances: [{ url }] } });
    signal.onabort = () => client.close();
    return client.request({ path: '/' });
  },
  'the Eureka client'(url, signal) {
    const client = new EurekaClient({ urls: url });
    signal.onabort = () => client.close();
    return client.start();
  },
  'the config client'(url, signal) {
    const client = new ConfigClient({ urls: url, name: 'orders' });
    signal.onabort = () => client.close();
    return client.start();
  },
  'replication to a peer': (url) => peer(url).post('peerreplication/batch/', '{}'),
  "the copying of a peer's list": (url) => peer(url).list('apps/'),
  turbine: (url, signal) => followStream(url, () => 'token', signal, memoryLog()),
  "a rollout's probe": (origin, signal) =>
    probeNode({ endpoint: { origin, sites: {} } }, { path: '/' }, signal),
  "a webhook's refresh"(origin) {
    const services = { serviceIds: () => ['orders'], instances: () => [{ origin, metadata: {} }] };
    new Refresher(services, memoryLog()).tell(['orders']);
  },
};

for (const [name, call] of Object.entries(CALLS)) {
  test(`${name} sends User-Agent, Accept and the server's own Host`, async (t) => {
    const { url, port, seen } = await echoOrigin(t);
    const ending = new AbortController();
    t.teardown(() => ending.abort());
    Promise.resolve(call(url, ending.signal)).catch(() => {});
    const { headers } = await until(() => seen[0]);
    t.like(headers, { 'user-agent': USER_AGENT, host: `127.0.0.1:${port}` });
    t.regex(headers.accept, /\//);
  });
}

test("a service client's own User-Agent replaces the default", async (t) => {
  const settings = { instances: [await echoOrigin(t)] };
  const client = new ServiceClient({ serviceId: 's', settings, headers: { 'User-Agent': 'orders/2' } });
  t.teardown(() => client.close());
  t.is((await client.request({ path: '/' })).body.headers['user-agent'], 'orders/2');
});
