import assert from 'node:assert';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import ava from 'ava';
import { registration } from '../discovery/registration.js';
import { echoOrigin, request } from '../support/http.js';
import { until } from '../support/wait.js';
import { bearer, current, installation, readFrom, release } from './support/builds.js';
import { assertKept, fieldsOf } from './support/compare.js';
import { startFleet } from './support/fleet.js';
import { routesOf } from './support/routes.js';

const test = ava.serial;

const HEADERS = { accept: 'application/json', 'x-gatewright-console': '1' };
/** A value for each parameter in a pattern. */
const VALUES = {
  ...{ app: 'SHOP', id: 'shop-1', address: 'shop', name: 'shop', order: 'auto', format: 'details' },
  ...{ profiles: 'default', label: 'main', rest: 'main', file: 'shop-default.json' },
};
const QUERIES = {
  '/out-of-service': '?serviceId=shop&id=shop-1',
  '/shop-1/status': '?value=UP',
  '/inspect/explain': '?url=/shop/1',
};
/** These refuse in the release too: there is no session, and the registry follows no scaling groups. */
const REFUSALS = { 'GET /console/api/session': 401, 'PUT /eureka/asg/shop/status': 400 };

const entryFor = (path, table) => Object.entries(table).find(([part]) => path.includes(part))?.[1];

const pathOf = (pattern) =>
  pattern
    .replace('{/v2}{/}', '')
    .replace(/[:*](\w+)/g, (_, name) => VALUES[name] ?? assert.fail(`Add a value for ${name}`))
    .replace(/\/$/, '');

/** The release's starter file, with a config server and a url route added. */
async function starter(t, origin) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = privateKey.export({ type: 'pkcs1', format: 'pem' });
  const more = `configServer: ${JSON.stringify({ folder: 'config', encrypt: { key } })}
routes.fixed: { path: /fixed/**, url: '${origin.url}' }`;
  return installation(t, `${await readFrom(release, 'routes.yml')}\n${more}`, {
    'config/shop.yml': 'size: 1',
  });
}

/** An answer's status, type and JSON fields. An event stream is left after its headers. */
async function outlineOf(url, { body, ...options }) {
  const [response] = await once(http.request(url, { agent: false, ...options }).end(body), 'response');
  const type = response.headers['content-type']?.split(';')[0];
  const content = type === 'text/event-stream' ? void response.destroy() : await text(response);
  const fields = type?.includes('json') && content ? fieldsOf(JSON.parse(content)) : {};
  return { status: response.statusCode, type, fields };
}

/** Calls each route of a gateway of `build`, with an admin's token and without one. */
async function survey(t, build, origin, routes) {
  const site = await starter(t, origin);
  const token = await site.run(build, ['token', '--role', 'admin']);
  const gateway = await site.start(build);
  const origins = { gateway: site.url, registry: new URL(site.registryUrl).origin };
  const port = { $: origin.port, '@enabled': 'true' };
  const instance = registration({
    app: 'SHOP',
    instanceId: 'shop-1',
    port,
    vipAddress: 'shop',
    secureVipAddress: 'shop',
  });
  const register = () => request(`${site.registryUrl}apps/SHOP`, { json: instance });
  const plain = { ...bearer(token), 'content-type': 'text/plain' };
  const bodies = {
    '/eureka/apps': instance,
    '/peerreplication': {
      replicationList: [{ appName: 'SHOP', id: 'shop-1', action: 'Heartbeat', status: 'UP' }],
    },
    '/session': { token },
    '/encrypt': 's3cret',
    '/decrypt': (await request(`${origins.registry}/config/encrypt`, { headers: plain, body: 's3cret' }))
      .text,
    '/monitor': { path: 'other.yml' },
  };
  await register();
  t.is((await site.request('/shop/1')).status, 200);
  await until(
    async () => (await site.request('/actuator/traffic', { headers: bearer(token) })).json.points[0],
  );

  const answers = {};
  for (const { listener, method, pattern } of routes) {
    const path = pathOf(pattern);
    const given = method === 'POST' ? entryFor(path, bodies) : undefined;
    const [type, body] =
      typeof given === 'string' ? ['text/plain', given] : ['application/json', JSON.stringify(given)];
    const call = async (more) => {
      if (method !== 'GET') await register();
      const url = origins[listener] + path + (entryFor(path, QUERIES) ?? '');
      return outlineOf(url, { method, body, headers: { ...HEADERS, 'content-type': type, ...more } });
    };
    answers[`${method} ${path}`] = { admin: await call(bearer(token)), anonymous: await call() };
    if (method !== 'GET') await register();
  }
  const metrics = await site.request('/actuator/prometheus', { headers: bearer(token) });
  const lines = metrics.text.match(/^# TYPE .*|^\w+(?=\{|\s)|(?<=[{,])\w+(?==")/gm);
  const locations = (await site.request('/routes')).json;
  await gateway.stop();
  return { answers, locations, metrics: Object.fromEntries(lines.map((line) => [line, true])) };
}

test('each released route of the actuator, console, registry and config server answers as it did', async (t) => {
  const origin = await echoOrigin(t);
  const { folder, data } = await starter(t, origin);
  const routes = await routesOf(release, join(folder, 'routes.yml'), data);
  const before = await survey(t, release, origin, routes);

  for (const part of ['/actuator/health', '/console/api/session', '/eureka/apps', '/config/key']) {
    t.truthy(before.answers[`GET ${part}`], `${part} was found`);
  }
  const refused = Object.entries(before.answers).filter(([, { admin }]) => admin.status >= 300);
  t.deepEqual(Object.fromEntries(refused.map(([call, { admin }]) => [call, admin.status])), REFUSALS);
  assertKept(t, before, await survey(t, current, origin, routes));
});

test("each call in the released manager's OpenAPI description keeps its input and its answer", async (t) => {
  const fleet = await startFleet(t, release);
  const before = await fleet.call('GET', '/openapi.json');
  await fleet.start(current);
  const after = await fleet.call('GET', '/openapi.json');
  t.truthy(before.paths['/groups/{group}/deploy'].post);
  // A `listen` without an address now takes that of the other hosts on its port.
  const noted = /\/listen\/items\/properties\/address\/default:/;
  assertKept(t, contractOf(before.paths), contractOf(after.paths), { noted });
});

/** Without its prose, and with lists that may grow turned into maps. A request may require no more than it did. */
function contractOf(value, key, isAnswer = false) {
  if (typeof value !== 'object' || value === null) return value;
  const mayGrow = key === 'parameters' || key === 'enum' || (key === 'required' && isAnswer);
  if (Array.isArray(value) && !mayGrow) return value.map((each) => contractOf(each, key, isAnswer));
  const entries = Array.isArray(value)
    ? value.map((each) => [each?.name ?? each, each])
    : Object.entries(value);
  const isProse = ([name, inner]) => ['summary', 'description'].includes(name) && typeof inner === 'string';
  const required = value.properties && !isAnswer ? { required: [] } : {};
  const kept = entries
    .filter((entry) => !isProse(entry))
    .map(([name, inner]) => [name, contractOf(inner, name, isAnswer || name === 'responses')]);
  return { ...required, ...Object.fromEntries(kept) };
}

test("a released registry and this one are each other's peers", async (t) => {
  const sites = [await installation(t, {}), await installation(t, {})];
  const peers = sites.map(({ registryUrl }) => registryUrl);
  for (const [index, build] of [release, current].entries()) {
    await sites[index].write({ 'routes.yml': JSON.stringify({ registry: { peers } }) });
    await sites[index].start(build);
  }
  for (const [from, to] of [peers, peers.toReversed()]) {
    const call = (url, options) => request(`${url}apps/A/a1`, { headers: HEADERS, ...options });
    await request(`${from}apps/A`, { json: registration({ metadata: { from } }) });
    await until(async () => (await call(to)).status === 200);
    t.is((await call(to)).json.instance.metadata.from, from);
    await call(from, { method: 'DELETE' });
    await until(async () => (await call(to)).status === 404);
  }
});
