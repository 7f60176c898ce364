// The move of docs/guides/moving-from-zuul.md, from a real Zuul and a real Eureka to Gatewright alone, while a client calls.
// The tests are its steps: they run in order and share the programs.
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder } from '../support/files.js';
import { startGateway } from '../support/gateway.js';
import { freePort, request } from '../support/http.js';
import { needs } from '../support/programs.js';
import { until } from '../support/wait.js';
import { JVM_WAIT, PROMPT_EUREKA, startEureka, startJava } from './support/programs.js';
import { fileScope } from './support/scope.js';
import { startZuul } from './support/zuul.js';

const test = needs('java', 'javac', 'mvn');
const scope = fileScope(test);

/** A declared route and an automatic one, with the service that answers each. */
const CALLS = { '/api/people/hello': 'users', '/api/orders/hello': 'orders' };
const CALLS_PER_STEP = 40;

const applicationYml = (registryUrl) => `
spring.application.name: edge
eureka.client:
  service-url.defaultZone: ${registryUrl}
  registry-fetch-interval-seconds: 1
ribbon: { ReadTimeout: 60000, ConnectTimeout: 60000, ServerListRefreshInterval: 500 }
management.endpoints.web.exposure.include: health, routes
zuul:
  prefix: /api
  routes.users: /people/**
`;

let eureka, eurekaFile, registryName, zuul, gatewright, client;

const eventually = (check) => until(check, JVM_WAIT);
const routesOf = async ({ url }) => (await request(`${url}/actuator/routes`)).json;

async function instancesIn({ registryUrl }, app) {
  const { json } = await request(`${registryUrl}apps/${app}`, { headers: { accept: 'application/json' } });
  return json.application.instance;
}

/** Stands for the registry's DNS name: a fixed address whose connections go to the port of the moment. */
async function startAlias(port) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket);
    pipeline(socket, connect(port, '127.0.0.1'), socket, () => sockets.delete(socket));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  scope.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `http://127.0.0.1:${server.address().port}/eureka/`, pointAt: (other) => (port = other) };
}

async function startService(name, registryUrl) {
  const properties = {
    'spring.application.name': name,
    'spring.profiles.active': 'eureka',
    'eureka.client.service-url.defaultZone': registryUrl,
  };
  const service = await startJava('spring-service', { properties });
  scope.teardown(() => service.stop('SIGKILL'));
}

async function failuresAt({ url }) {
  const outcomes = Object.entries(CALLS).map(async ([path, service]) => {
    const { status, text } = await request(url + path).catch((error) => ({ text: error.message }));
    return status === 200 && text === JSON.stringify({ from: service }) ? [] : `${path}: ${status} ${text}`;
  });
  return (await Promise.all(outcomes)).flat();
}

/** Calls the gateways in turn, as through a load balancer, and never tries a call again. */
function startClient(...gateways) {
  const failures = [];
  let rounds = 0;
  const running = (async () => {
    while (gateways.length > 0) {
      failures.push(...(await failuresAt(gateways[rounds % gateways.length])));
      rounds++;
      await sleep(20);
    }
  })();
  scope.teardown(() => ((gateways = []), running));
  return {
    balanceOver: (...others) => (gateways = others),
    /** Waits for more calls, and gives every failure since the start. */
    async failures() {
      const enough = rounds + CALLS_PER_STEP;
      await eventually(() => rounds >= enough);
      return failures;
    },
    calls: () => rounds * Object.keys(CALLS).length,
  };
}

test.serial('Zuul serves Spring services that are registered in Eureka', async (t) => {
  eurekaFile = join(await tempFolder(scope, { 'eureka.properties': '' }), 'eureka.properties');
  eureka = await startEureka({
    properties: {
      ...PROMPT_EUREKA,
      // Eureka takes a peer on its own host name for itself, whatever the port.
      'eureka.instance.hostname': 'localhost',
      'eureka.server.peer-node-read-timeout-ms': 20_000,
      'eureka.client.service-url.defaultZone': '${peers:http://localhost:${server.port}/eureka/}',
      'eureka.server.peer-eureka-nodes-update-interval-ms': 1000,
      'management.endpoints.web.exposure.include': 'refresh',
      'spring.config.additional-location': `file:${eurekaFile}`,
    },
  });
  scope.teardown(() => eureka.stop('SIGKILL'));
  registryName = await startAlias(eureka.port);
  await Promise.all(['users', 'orders'].map((name) => startService(name, registryName.url)));
  zuul = await startZuul({ config: applicationYml(registryName.url), parts: ['eureka'] });
  scope.teardown(() => zuul.stop('SIGKILL'));
  await eventually(async () => (await failuresAt(zuul)).length === 0);

  client = startClient(zuul);
  t.deepEqual(await client.failures(), []);
});

test.serial("Gatewright starts on Zuul's file, and peers with the running Eureka", async (t) => {
  const file = `${applicationYml(registryName.url)}registry.peers: ${eureka.registryUrl}`;
  gatewright = await startGateway(scope, file, { registryPort: await freePort() });
  await writeFile(eurekaFile, `peers=${gatewright.registryUrl}`);
  t.is((await request(`${eureka.url}/actuator/refresh`, { json: {} })).status, 200);

  await heartbeatsReach(gatewright);
  t.deepEqual(await client.failures(), []);
});

test.serial('a service that registers with Gatewright is served by both gateways', async (t) => {
  await startService('billing', gatewright.registryUrl);
  for (const { url } of [zuul, gatewright]) {
    await eventually(async () => (await request(`${url}/api/billing/hello`)).json.from === 'billing');
  }
  t.deepEqual(await routesOf(gatewright), await routesOf(zuul));
  t.deepEqual(await client.failures(), []);
});

test.serial('Gatewright takes half of the calls, then all, and Zuul stops', async (t) => {
  client.balanceOver(zuul, gatewright);
  t.deepEqual(await client.failures(), []);
  client.balanceOver(gatewright);
  t.deepEqual(await client.failures(), []);
  await zuul.stop();
  t.deepEqual(await client.failures(), []);
});

test.serial("the registry's name goes to Gatewright, and Eureka stops", async (t) => {
  registryName.pointAt(Number(new URL(gatewright.registryUrl).port));
  await eureka.stop();
  await heartbeatsReach(gatewright);
  t.deepEqual(await client.failures(), []);
});

test.serial('Gatewright alone takes a new instance of an unchanged service', async (t) => {
  await startService('users', registryName.url);
  await eventually(async () => (await instancesIn(gatewright, 'USERS')).length === 2);
  t.deepEqual(await client.failures(), []);
  t.log(`${client.calls()} calls`);
});

/** Waits until each service's lease there has been renewed twice, so at least once from now on. */
async function heartbeatsReach(registry) {
  for (const app of ['USERS', 'ORDERS']) {
    const renewals = new Set();
    const latest = async () => (await instancesIn(registry, app))[0].leaseInfo.lastRenewalTimestamp;
    await eventually(async () => renewals.add(await latest()).size > 2);
  }
}
