import { audit, closeBrowser, openConsole } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { echoOrigin } from '../support/http.js';
import { needs } from '../support/programs.js';
import { follow, press, rowsOf, sees, startInstance } from './support.js';

const test = needs('chromium');
test.after.always(closeBrowser);

async function startShop(t) {
  const legacy = await echoOrigin(t);
  const routes = {
    beta: { path: '/users/**', serviceId: 'users-beta', match: { headers: { 'X-Beta': 'on' } } },
    users: '/users/**',
    orders: { path: '/orders/**', auth: { roles: ['clerk'] }, rateLimit: { limit: 100, per: '1s' } },
    search: { path: '/search/**', split: { search: 90, 'search-next': 10 } },
    legacy: { path: '/old/**', url: `${legacy.url}/v1` },
  };
  const files = {
    'filters/stamp.js': "export default { type: 'post', order: 7, run() {} };",
    'filters/tag.js': 'export default { setup: () => ({ describe: ({ text }) => `Stamps ${text}` }) };',
  };
  routes.orders.plugins = { tag: { text: 'orders', token: 'hunter2' } };
  const gateway = await startGateway(t, { auth: { jwt: { secret: 's'.repeat(32) } }, routes }, { files });
  return { gateway, legacy };
}

test.serial('routes show in match order, with their targets, guards, figures and filters', async (t) => {
  const { gateway } = await startShop(t);
  await startInstance(t, gateway, 'stock', 'stock-1');
  await startInstance(t, gateway, 'orders', 'orders-1');
  const page = await openConsole(t, gateway, '/routes');
  await sees(rowsOf(page, 'Routes', '/stock/**'), 'automatic');
  t.deepEqual(await rowsOf(page, 'Routes').locator('td:nth-child(2) a').allInnerTexts(), [
    'beta',
    'users',
    'orders',
    'search',
    'legacy',
    'stock',
  ]);
  await sees(rowsOf(page, 'Routes', '/search/**'), '90%');
  for (let call = 0; call < 17; call++) await gateway.request('/old/1');
  await sees(rowsOf(page, 'Routes', '/old/**'), '17');
  t.deepEqual(await audit(page, 'routes'), []);

  await follow(page, 'orders');
  for (const text of ['The role clerk', /^100 per 1s/, /Stamps orders.*"token":"\*+"/, 'orders-1'])
    await sees(page, text);
  t.deepEqual(await audit(page, 'route'), []);

  await page.goBack();
  await follow(page, 'Filter chain');
  await sees(page.getByRole('list', { name: 'post filters' }), 'stamp');
  await sees(page, 'Route orders');
  t.deepEqual(await audit(page, 'filters'), []);
});

test.serial('the box explains a URL as the gateway then routes it', async (t) => {
  const { gateway, legacy } = await startShop(t);
  const page = await openConsole(t, gateway, '/routes');
  const answer = page.getByRole('status', { name: 'Explanation' });
  async function explain(url) {
    await page.getByLabel('URL').fill(url);
    await press(page, 'Explain');
  }

  await explain('/old/a%20b?x=1&y=%26');
  await gateway.request('/old/a%20b?x=1&y=%26');
  await sees(answer, legacy.seen[0].url);
  await page.reload();
  await sees(answer, legacy.seen[0].url);

  await press(page, 'Headers');
  await page.getByRole('textbox', { name: 'Headers' }).fill('X-Beta: on');
  await explain('https://shop.example/users/1');
  await sees(answer, 'users-beta');
  t.false(page.url().includes('X-Beta'));
  t.deepEqual(await audit(page, 'explain'), []);
  await press(page, 'Headers');
  await press(page, 'Explain');
  await answer.getByText('users-beta').waitFor({ state: 'detached' });

  await explain('/orders/1');
  await sees(answer, 'The role clerk');
  await explain('/routes');
  await sees(page, "The gateway's own actuator answers this request");
  await explain('/nowhere');
  await sees(page, 'The gateway would answer 404');
  await explain('/old/%2e%2e/x');
  await sees(page, 'The gateway would answer 400');
  await explain('users');
  await sees(page.getByRole('alert'), /^Expected a url that starts with/);
});
