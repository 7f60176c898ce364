import test from 'ava';
import { startGateway } from '../support/gateway.js';
import { echoOrigin } from '../support/http.js';
import { registryClient } from './support.js';

test('the very next request follows a registration, a change of status and a cancel', async (t) => {
  const gateway = await startGateway(t, { routes: { shop: { path: '/shop/**', serviceId: 'a' } } });
  const { register, call } = registryClient(gateway.registryUrl);
  const [one, two] = [await echoOrigin(t, 'one'), await echoOrigin(t, 'two')];
  const nextTwo = async () =>
    [await gateway.request('/shop/x'), await gateway.request('/shop/x')].map(({ json }) => json.name).sort();
  t.is((await gateway.request('/shop/x')).status, 503);

  await register({ instanceId: 'one', port: { $: one.port } });
  await register({ instanceId: 'two', port: { $: two.port } });
  t.deepEqual(await nextTwo(), ['one', 'two']);
  t.is((await gateway.request('/a/automatic')).json.url, '/automatic');

  await register({ instanceId: 'one', port: { $: one.port }, status: 'DOWN' });
  t.deepEqual(await nextTwo(), ['two', 'two']);

  await call('DELETE', 'apps/A/two');
  t.is((await gateway.request('/shop/x')).status, 503);
});
