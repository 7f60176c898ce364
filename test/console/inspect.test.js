import test from 'ava';
import { registryClient } from '../registry/support.js';
import { startGateway } from '../support/gateway.js';
import { echoOrigin } from '../support/http.js';
import { actuator } from './support.js';

test('the lists need a token even when everything is exposed', async (t) => {
  const gateway = await startGateway(t, { routes: {}, actuator: { include: ['*'] } });
  const lists = ['routes', 'filters', 'services', 'instances', 'breakers'].map((name) => `inspect/${name}`);
  for (const path of [...lists, 'inspect/explain?url=/', 'registry/status', 'registry/events']) {
    t.is((await gateway.request(`/actuator/${path}`)).status, 401, path);
    t.is((await actuator(gateway, 'GET', path, 'viewer')).status, 200, path);
  }
});

test('a bad parameter is refused by name', async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  for (const [path, message] of [
    ['inspect/routes?limit=1001', 'limit must be a whole number up to 1000'],
    ['inspect/services?offset=-1', 'offset must be a whole number up to 1000000000'],
    ['inspect/breakers?search=a&search=b', 'search is given more than once'],
    ['inspect/explain?url=/&header=x', 'Expected each header as "Name: value"'],
    ['registry/events?kind=x', 'kind must be one of registered, overridden, cancelled, evicted'],
  ]) {
    t.like(await actuator(gateway, 'GET', path), { status: 400, json: { message } });
  }
  t.is((await actuator(gateway, 'PUT', 'registry/out-of-service?serviceId=a&id=a1')).status, 404);
});

test("a route's secrets are neither shown nor found", async (t) => {
  const route = {
    url: 'http://127.0.0.1:9100/v1?key=hunter2',
    match: { headers: { 'x-key': 'hunter2' } },
    requestHeaders: { set: { 'x-secret': 'hunter2' } },
  };
  const gateway = await startGateway(t, { routes: { old: route } });
  for (const path of ['routes', 'explain?url=/old/1&header=x-key:hunter2']) {
    const { text } = await actuator(gateway, 'GET', `inspect/${path}`);
    t.regex(text, /9100\/v1/);
    t.notRegex(text, /hunter2/);
  }
  t.is((await actuator(gateway, 'GET', 'inspect/routes?search=hunter')).json.total, 0);
});

test('an instance that is put back is UP at once only if nothing has said otherwise', async (t) => {
  const gateway = await startGateway(t, { routes: {} });
  const { register } = registryClient(gateway.registryUrl);
  for (const [id, before, meanwhile, after] of [
    ['quiet', 'UP', undefined, 'UP'],
    ['down', 'DOWN', undefined, 'UNKNOWN'],
    ['failed', 'UP', 'DOWN', 'UNKNOWN'],
  ]) {
    const path = `registry/out-of-service?serviceId=A&id=${id}`;
    await register({ instanceId: id, status: before });
    t.is((await actuator(gateway, 'PUT', path)).status, 204);
    if (meanwhile) await register({ instanceId: id, status: meanwhile });
    await actuator(gateway, 'DELETE', path);
    t.is((await actuator(gateway, 'GET', `inspect/instances?id=${id}`)).json.items[0].status, after, id);
  }
});

test("the lists add up all workers' figures", async (t) => {
  const { url } = await echoOrigin(t);
  const gateway = await startGateway(t, { server: { workers: 2 }, routes: { old: { url } } });
  for (let call = 0; call < 6; call++) await gateway.request('/old/1');
  const first = async (list) => (await actuator(gateway, 'GET', `inspect/${list}`)).json.items[0];
  t.like(await first('routes'), { id: 'old', traffic: { requests: 6 } });
  t.like(await first('breakers'), { name: 'url:old', state: 'closed' });
});
