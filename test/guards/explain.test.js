import test from 'ava';
import { explain } from '../../src/gateway/routing/explain.ts';
import { RouteTable } from '../../src/gateway/routing/route-table.ts';
import { configOf } from '../config/support.js';
import { startGateway } from '../support/gateway.js';
import { echoOrigin } from '../support/http.js';

test('explain names a guard exactly where the gateway refuses a stranger', async (t) => {
  const origin = await echoOrigin(t);
  const routes = `auth: { apiKeys.keys.a: ${'k'.repeat(16)}, default: true, public: /users/login }
serviceDefaults.instances: ${origin.url}
routes:
  admin: { path: /shop/admin/**, serviceId: shop, auth.roles: admin }
  office: { path: /shop/office/**, serviceId: shop, auth: false, addresses.allow: 10.0.0.0/8 }
  shop: { auth: false }
  users: /users/**`;
  const [gateway, config] = [await startGateway(t, routes), await configOf(t, routes)];
  const table = new RouteTable(config, () => []);
  const expected = {
    '/shop/1': 200,
    '/shop/admin/1': 401,
    '/shop/Admin/1': 401,
    '/shop/office/1': 403,
    '/shop/OFFICE/1': 403,
    '/users/1': 401,
    '/users/login': 200,
  };
  for (const [path, status] of Object.entries(expected)) {
    const { auth, addresses } = explain(table, 'GET', path, {}, config).guards;
    t.deepEqual([auth.length > 0, addresses.length > 0], [status === 401, status === 403], path);
    t.is((await gateway.request(path)).status, status, path);
  }
});
