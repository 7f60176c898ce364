import test from 'ava';
import Koa from 'koa';
import { openAdminTokens } from '../../src/auth/admin-tokens.ts';
import { requireAdmin } from '../../src/auth/require-admin.ts';
import { tempFolder } from '../support/files.js';
import { request, serve } from '../support/http.js';

async function guarded(t, role) {
  const tokens = await openAdminTokens(await tempFolder(t), {});
  const app = new Koa().use(requireAdmin(tokens, role)).use((ctx) => (ctx.body = ctx.state.admin));
  const { url } = await serve(t, app.callback());
  const call = (authorization) => request(`${url}/x`, { headers: authorization ? { authorization } : {} });
  return { tokens, call };
}

test('without a valid bearer token the answer is 401, with the way to get one', async (t) => {
  const { tokens, call } = await guarded(t, 'viewer');
  const response = await call();
  t.is(response.headers['www-authenticate'], 'Bearer realm="gatewright"');
  t.like(response.json, { status: 401, error: 'Unauthorized', path: '/x' });
  t.regex(response.json.message, /gatewright token --role viewer/);
  for (const header of ['Bearer', 'Bearer nonsense', `Basic ${tokens.issue('admin')}`]) {
    const { status, headers } = await call(header);
    t.is(status, 401);
    t.regex(headers['www-authenticate'], /error="invalid_token"/);
  }
});

for (const [needed, held, status] of [
  ['viewer', 'viewer', 200],
  ['viewer', 'admin', 200],
  ['admin', 'admin', 200],
  ['admin', 'viewer', 403],
]) {
  test(`the role ${held} gets ${status} where ${needed} is needed`, async (t) => {
    const { tokens, call } = await guarded(t, needed);
    const response = await call(`bearer ${tokens.issue(held, { name: 'ci' })}`);
    t.is(response.status, status);
    t.like(response.json, status === 200 ? { name: 'ci', role: held } : { error: 'Forbidden' });
  });
}
