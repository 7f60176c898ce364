import { readdir } from 'node:fs/promises';
import SwaggerParser from '@apidevtools/swagger-parser';
import test from 'ava';
import { ROLE_KEY } from '../../../src/discovery/instance.ts';
import { request } from '../../support/http.js';
import { onBoth, openGroup, openManager } from './support.js';

async function operationsOf(origin) {
  const { paths } = (await request(`${origin}/openapi.json`)).json;
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, entry]) => ({
      ...entry,
      method,
      path: path.replace(/\{\w+\}/g, 'web'),
    })),
  );
}

test('no database is made before the first call', async (t) => {
  const { data, source, origin, admin, health } = await openManager(t);
  t.deepEqual(await readdir(data), ['admin-secret.json']);
  t.is(health().status, 'UP');
  t.like(source.instances('nginx-manager'), [{ origin, status: 'UP', metadata: { [ROLE_KEY]: 'manager' } }]);
  t.deepEqual((await admin.get('/groups')).json, []);
  t.true((await readdir(data)).includes('nginx.db'));
});

test('the OpenAPI description is valid, and names each operation once', async (t) => {
  const { origin } = await openManager(t);
  await SwaggerParser.validate((await request(`${origin}/openapi.json`)).json);
  const ids = (await operationsOf(origin)).map(({ operationId }) => operationId);
  t.true(ids.includes('createAGroup'));
  t.deepEqual([...new Set(ids)], ids);
});

test('every operation needs a token, and a viewer can only read', async (t) => {
  const { origin, viewer } = await openGroup(t);
  for (const { method, path } of await operationsOf(origin)) {
    t.is((await request(origin + path, { method })).status, 401, `${method} ${path}`);
    const { status } = await viewer[method](path);
    const allowed = method === 'get' && path !== '/backup';
    t.true(allowed ? [200, 404].includes(status) : status === 403, `${method} ${path}: ${status}`);
  }
});

test("errors have Spring's fields, and name the field at fault", async (t) => {
  const { admin } = await openGroup(t);
  t.like((await admin.get('/nothing')).json, { status: 404, error: 'Not Found', path: '/nothing' });
  t.like(await admin.put('/groups'), { status: 405, headers: { allow: 'HEAD, GET, POST' } });
  t.like((await admin.patch('/groups/web/settings', { probe: { path: 'health' } })).json, {
    status: 400,
    fields: [{ field: 'probe.path', message: 'expected a path such as /health' }],
  });
  t.regex((await admin.patch('/groups/web/settings', { servicPort: 1 })).json.message, /servicPort/);
  const json = { 'content-type': 'application/json' };
  t.is((await admin.post('/groups', '{"name": hunter2}', json)).json.message, 'The body is not valid JSON');
  t.is((await admin.post('/groups', '{"name":"a"}', { 'content-type': 'text/plain' })).status, 415);
  t.is((await admin.post('/groups', { name: 'a'.repeat(2 ** 20) })).status, 413);
});

onBoth('groups are created, changed and deleted', async (t, config) => {
  const { admin } = await openGroup(t, config);
  t.is((await admin.post('/groups', { name: 'web' })).status, 409);
  for (const name of ['', 'Web', 'a b', '../a', 'a\0', 'a'.repeat(64)]) {
    t.like((await admin.post('/groups', { name })).json, { status: 400, fields: [{ field: 'name' }] });
  }
  await admin.patch('/groups/web/settings', { servicePort: 81 });
  await admin.patch('/groups/web/settings', { probe: { path: '/up' } });
  const settings = { servicePort: 81, probe: { path: '/up' } };
  t.like((await admin.get('/groups')).json, [{ name: 'web', release: null, settings }]);
  t.like((await admin.get('/groups/web/draft')).json, { main: 'nginx.conf', problems: [] });

  t.is((await admin.delete('/groups/web')).status, 204);
  t.is((await admin.get('/groups/web')).json.message, 'There is no group "web"');
  t.is((await admin.delete('/groups/web')).status, 404);
});

onBoth('odd paths are refused, and never fail', async (t, config) => {
  const { admin } = await openGroup(t, config);
  for (const path of [
    '/groups/a%00',
    '/groups/%ff',
    '/audit?group=%00',
    '/groups/web/releases/99999999999',
    '/groups/web/releases?limit=x',
  ]) {
    t.true([400, 404].includes((await admin.get(path)).status), path);
  }
});

onBoth('the audit log has changes and refusals, without their bodies', async (t, config) => {
  const { admin, viewer, origin } = await openGroup(t, config);
  await admin.put('/groups/web/draft/files/a.conf', '# hunter2');
  await viewer.delete('/groups/web');
  await request(`${origin}/groups/web`, { method: 'DELETE' });
  await admin.get('/groups');

  const { json, text } = await viewer.get('/audit?group=web');
  t.deepEqual(
    json.map(({ actor, action, target, status }) => [actor, action, target, status]),
    [
      ['vic', 'Delete a group', 'DELETE /groups/web', 403],
      ['ada', 'Save a file', 'PUT /groups/web/draft/files/a.conf', 200],
      ['ada', 'Create a group', 'POST /groups', 201],
    ],
  );
  t.false(text.includes('hunter2'));
  t.deepEqual((await viewer.get(`/audit?limit=1&before=${json[0].id}`)).json, [json[1]]);
});
